"""The small cases in tests/data whose answers are known."""

import json
from functools import cache

import numpy as np

import bnp
from tests.support.paths import ROOT


@cache
def exact_cases(kind="exact"):
    """Small instances with their status, optimal cost and blocks, from an independent flow MILP.

    The other kinds are `operating` (rules 12 to 14), `metered` (rule 15) and `mixed` (all rules at once).
    """
    return [json.loads(line) for line in (ROOT / f"tests/data/{kind}-cases.jsonl").read_text().splitlines()]


def known_schedule(case):
    return bnp.Instance(**case["instance"]), bnp.Result(status="feasible", blocks=case["blocks"]).blocks


FRACTIONAL = [
    case
    for kind in ("exact", "operating", "metered")
    for case in exact_cases(kind)
    if case["status"] == "optimal" and case["cost"] > case.get("root_lp", np.inf) + 0.01
]
