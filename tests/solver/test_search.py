"""The loop that decides what runs next."""

import inspect

import bnp
from bnp.budget import Budget
from bnp.extend import Extensions
from bnp.solver.primal import lns
from experiments.inputs.binding import variant


def test_neighbourhoods_run_from_the_loop_and_never_from_the_counting_of_work(monkeypatch):
    callers = []
    run_job = lns.run_job

    def spy(*arguments):
        callers.append([frame.function for frame in inspect.stack(0)[1:4]])
        return run_job(*arguments)

    monkeypatch.setattr(lns, "run_job", spy)
    monkeypatch.setattr("bnp.solver.search.LNS_FROM_WORK", 0.0)
    bnp.solve(variant(150, "garage"), work_limit=2.5, threads=1)
    assert callers
    assert all(names == ["run_round", "_run_lns_round", "run"] for names in callers)


def test_an_allowance_ends_pricing_as_soon_as_it_is_spent():
    budget = Budget()
    ticks = 0
    with budget.at_most(0.1), budget.pricing() as tick:
        for ticks in range(1, 1000):  # noqa: B007
            tick(10**6)
    assert ticks == 9
    assert 0.1 < budget.work < 0.11


def test_a_node_is_shown_in_one_line():
    shown = []
    bnp.solve(bnp.generate(12), extensions=Extensions(pricers=[lambda node: shown.append(repr(node))]))
    assert shown[0].startswith("<Node: 12 open trips, ")
    assert len(shown[0]) < 100
