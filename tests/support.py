"""Paths and helpers that the tests share."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def shared(name):
    """A path in the folder of other people's data; the test is skipped without it."""
    if not (SHARED / name).exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of the project")
    return SHARED / name


@cache
def exact_cases(kind="exact"):
    """Small instances with their status, optimal cost and blocks, from an independent flow MILP.

    The other kinds are `operating` (rules 12 to 14) and `metered` (rule 15).
    """
    return [json.loads(line) for line in (ROOT / f"tests/data/{kind}-cases.jsonl").read_text().splitlines()]


def run_bnp(*arguments, **options):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "bnp", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False, **options)
