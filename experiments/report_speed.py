"""How long a report takes to write and to open: python -m experiments.report_speed INSTANCE SOLUTION"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import bnp
from bnp.report import write_report


def seconds_to_show(page: Path) -> float:
    """The least of three times that headless Chromium takes to start, draw `page` and save a screenshot."""
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={page.parent / 'profile'}", f"--screenshot={page.with_suffix('.png')}"]
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run(["chromium", *flags, "--window-size=1200,2000", page.as_uri()], capture_output=True, check=True)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("solution")
    arguments = parser.parse_args()
    instance, result = bnp.read(arguments.instance), bnp.read_solution(arguments.solution)
    with tempfile.TemporaryDirectory() as folder:
        page, blank = Path(folder, "report.html"), Path(folder, "blank.html")
        blank.write_text("<!DOCTYPE html>")
        start = time.perf_counter()
        write_report(instance, result, page)
        print(f"{len(instance.trips):,} trips, {len(result.blocks)} buses")
        print(f"written in {time.perf_counter() - start:.1f} s, {page.stat().st_size / 1e6:.1f} MB")
        print(f"shown in {seconds_to_show(page):.1f} s; a blank page in {seconds_to_show(blank):.1f} s")


if __name__ == "__main__":
    main()
