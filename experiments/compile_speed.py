"""How long a first run takes, with an empty cache of kernels: python -m experiments.compile_speed"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from bnp.processes import family

INSTANCE = Path(__file__).resolve().parents[1] / "instances/stcp-37.json"
SAMPLE_SECONDS = 0.2  # The processes are looked at this often, so each may have run that much longer than is shown.
BYTES_PER_MB = 1 << 20


def timed_solve(method: str, cache: str) -> str:
    """Run `bnp solve` on a small instance. Describe its wall time, and each process's processor time and memory."""
    command = [sys.executable, "-m", "bnp", "solve", str(INSTANCE), "--method", method, "--threads", "1"]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    seconds: dict[int, float] = {}  # by process, the command's own first
    megabytes: dict[int, int] = {}
    started = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as solve:
        while solve.poll() is None:
            for process in family(solve.pid):
                with suppress(psutil.Error):
                    times = process.cpu_times()
                    seconds[process.pid] = times.user + times.system
                    resident = process.memory_info().rss // BYTES_PER_MB
                    megabytes[process.pid] = max(megabytes.get(process.pid, 0), resident)
            with suppress(subprocess.TimeoutExpired):
                solve.wait(SAMPLE_SECONDS)
    wall_seconds = time.perf_counter() - started
    if solve.returncode:
        sys.exit(f"error: bnp solve ended with the status {solve.returncode}")
    by_process = ", ".join(f"{seconds[pid]:.1f} s and {peak} MB" for pid, peak in megabytes.items())
    return f"{wall_seconds:.1f} s of wall time, {sum(seconds.values()):.1f} s of processor time ({by_process})"


def main() -> None:
    parser = argparse.ArgumentParser(description="Time a first run, which compiles the kernels, and a second run.")
    parser.add_argument("--method", default="branch-and-price")
    method = parser.parse_args().method
    with tempfile.TemporaryDirectory() as cache:
        print("first run:", timed_solve(method, cache), flush=True)
        print("second run:", timed_solve(method, cache))


if __name__ == "__main__":
    main()
