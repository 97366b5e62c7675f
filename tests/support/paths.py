"""Where the tests find their files."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
STCP = ROOT / "instances/stcp-37.json"
PLANNING_EXAMPLES = ROOT / "instances/planning"
SOLVER_FAULTS = ROOT / "tests/data/faults/solver"


def shared(name):
    """A path in the folder of other people's data; the test is skipped without it."""
    if not (SHARED / name).exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of the project")
    return SHARED / name
