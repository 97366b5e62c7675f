"""What the commands that read the studies' results share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from bnp.errors import InputError

ROOT = Path(__file__).parent.parent


def parser_of(module: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    results = ROOT / "experiments/results"
    parser.add_argument("--results", type=Path, default=results, help="the folder of STUDY.csv files")
    return parser


def exit_status(work: Callable[[], object]) -> int:
    """Do the work, and report bad input without a traceback."""
    try:
        work()
    except InputError as fault:
        print(f"error: {fault}", file=sys.stderr)
        return 2
    return 0
