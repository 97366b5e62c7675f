"""Paths and helpers that the tests share."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import bnp

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
# With this, a tiny instance goes through the stages that are meant for large ones.
ALL_STAGES = bnp.Tuning(
    first_order_from=0,
    parts_from_trips=0,
    neighbourhoods_from_trips=0,
    short_list_from_stations=1,
    coarse_from_arcs=0,
    finish_trips=2,
)


def shared(name):
    """A path in the folder of other people's data; the test is skipped without it."""
    if not (SHARED / name).exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of the project")
    return SHARED / name


@cache
def exact_cases(kind="exact"):
    """Small instances with their status, optimal cost and blocks, from an independent flow MILP.

    The other kinds are `operating` (rules 12 to 14), `metered` (rule 15) and `mixed` (all rules at once).
    """
    return [json.loads(line) for line in (ROOT / f"tests/data/{kind}-cases.jsonl").read_text().splitlines()]


def run_bnp(*arguments, **options):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "bnp", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False, **options)
