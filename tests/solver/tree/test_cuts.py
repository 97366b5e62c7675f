"""Separators, pricing at chosen duals, the record of iterations, and tuning."""

import csv

import numpy as np
import pytest

import bnp
from bnp.extend import Cut, Extensions, IterationLog, labelling, subset_rows
from bnp.model.limits import total
from bnp.solver.master.node import Node
from tests.support.cases import FRACTIONAL
from tests.support.commands import run_bnp
from tests.support.paths import ROOT
from tests.support.random_instances import tiny_instance, with_dwells, with_meters, with_operations

SMALL = [case for case in FRACTIONAL if len(case["instance"]["trips"]) <= 8]
CITY = bnp.generate(40, seed=2)


def named(case):
    return case["instance"]["name"]


def test_subset_rows_raise_the_root_and_keep_the_optimum():
    rises = []
    for case in FRACTIONAL[::3]:
        instance = bnp.Instance(**case["instance"])
        plain, cut = (bnp.solve(instance, method="root", without=off).lower_bound for off in (["cuts"], []))
        assert plain - 1e-3 <= cut <= case["cost"] + 1e-3
        rises.append(cut > plain + 0.01)
    assert sum(rises) >= 3


@pytest.mark.parametrize("case", FRACTIONAL[::4], ids=named)
def test_the_built_in_separator_is_one_that_a_user_can_pass(case):
    instance, extensions = bnp.Instance(**case["instance"]), Extensions(separators=[subset_rows])
    result = bnp.solve(instance, without=["cuts", "dives"], extensions=extensions)
    assert (result.status, result.cost) == ("optimal", pytest.approx(case["cost"], abs=1e-3))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cut_of_either_sense_lifts_the_bound(sign):
    """Cases are solved until one shows a second LP, in which the cut can be seen to hold."""
    for case in FRACTIONAL[::2]:
        instance = bnp.Instance(**case["instance"])
        fewest = bnp.solve(instance).vehicles_lower_bound
        side = {"least": fewest} if sign > 0 else {"most": -fewest}
        cut, buses = Cut("fleet", per_block=lambda depot, bus: sign, **side), []

        def separate(node, cut=cut, buses=buses):
            buses.append(sum(weight for _, weight in node.solution))
            return [cut]

        result = bnp.solve(instance, without=["fleet-bounds", "cuts"], extensions=Extensions(separators=[separate]))
        assert (result.status, result.cost) == ("optimal", pytest.approx(case["cost"], abs=1e-3))
        if len(buses) > 1 and buses[0] < fewest - 0.01:
            assert buses[1] >= fewest - 1e-6
            assert result.settings["extra_cuts"] == ["fleet"]
            return
    pytest.fail("no case was lifted by the cut")


def test_a_cut_that_a_schedule_breaks_is_named():
    cut = Cut("no deadheads", 0, per_deadhead=lambda leg, bus: leg.km)
    with pytest.raises(bnp.InputError, match="cut 'no deadheads' is not valid: a legal schedule reaches"):
        bnp.solve(CITY, extensions=Extensions(separators=[lambda node: [cut]]))


def test_a_cut_counts_columns_as_the_checker_counts_blocks():
    cut = Cut("mixed", least=-1e9, per_deadhead=lambda leg, bus: -leg.km, per_trip=lambda trip, bus: trip.km)
    optimum = bnp.solve(CITY)
    reached = sum(total(cut, CITY, block) for block in optimum.blocks)
    tight = Cut("mixed", least=reached + 1e4, per_deadhead=cut.per_deadhead, per_trip=cut.per_trip)
    with pytest.raises(bnp.InputError, match=f"reaches {reached:g}"):
        bnp.solve(CITY, start=optimum, extensions=Extensions(separators=[lambda node: [tight]]))


def test_a_wrapped_pricer_is_not_priced_again(monkeypatch):
    expected = bnp.solve(CITY, method="root", without=["cuts"]).lower_bound
    monkeypatch.setattr(Node, "_block", lambda *_: pytest.fail("a chain was priced by itself"))
    wrapped = Extensions(pricers=[lambda node: [chain for chain in labelling()(node) if len(chain.trips) > 1]])
    result = bnp.solve(CITY, method="root", without=["cuts"], extensions=wrapped)
    assert result.lower_bound == pytest.approx(expected, abs=1e-3)
    assert result.statistics["extension_seconds"] >= 0


@pytest.mark.parametrize("seed", range(12))
def test_a_node_shows_its_whole_lp(seed):
    instance, seen = with_meters(with_operations(with_dwells(tiny_instance(seed), seed), seed), seed), []

    def look(node):
        assert len(node.row_names) == len(set(node.row_names)) == len(node.duals)
        assert node.row_names[0] == "trip t0"
        assert {chain for chain, _ in node.solution} <= set(node.pool)
        seen.append((node.lp_value, node.price(node.duals + node.random.normal(size=len(node.duals))).bound))

    result = bnp.solve(instance, method="root", without=["cuts"], extensions=Extensions(pricers=[look]))
    assert result.status == "infeasible" or all(bound <= result.lower_bound + 1e-3 for _, bound in seen)
    assert all(np.isfinite(value) for value, _ in seen)


def test_the_record_follows_the_search_without_changing_it():
    city, log = bnp.generate(130, seed=1), IterationLog()
    result = bnp.solve(city, method="dive", extensions=Extensions(monitors=[log]), threads=1)
    assert result.blocks == bnp.solve(city, method="dive", threads=1).blocks
    frame = log.frame()
    assert frame.groupby("master")["node"].max().to_dict() == {"first-order": 0, "simplex": 1}
    assert frame["bound"].iloc[-1] == pytest.approx(result.lower_bound, abs=1e-3)
    assert frame["seconds"].is_monotonic_increasing
    assert 0 < frame["pricing_seconds"].sum() <= result.statistics["pricing_seconds"] + 1e-3
    assert [len(line.get_xdata()) for line in log.plot().axes[0].lines] == [len(frame)] * 3
    assert len(IterationLog().plot().axes) == 2


def test_the_command_logs_iterations(tmp_path):
    instance = ROOT / "instances/stcp-37.json"
    assert run_bnp("solve", instance, "--log", tmp_path / "log.csv").returncode == 0
    rows = list(csv.DictReader((tmp_path / "log.csv").open()))
    assert {row["master"] for row in rows} == {"simplex"}
    assert run_bnp("solve", instance, "--log", "-").stderr.count("simplex") == len(rows)
    assert "generates no columns" in run_bnp("solve", instance, "--log", "-", "--method", "greedy").stderr


@pytest.mark.parametrize("factor", [0.03, 1.9])
@pytest.mark.parametrize("field", bnp.Tuning.model_fields)
def test_no_tuning_changes_the_optimum(field, factor):
    case, usual = SMALL[len(field) % len(SMALL)], getattr(bnp.Tuning(), field)
    value = max(round(usual * factor), 1) if isinstance(usual, int) else usual * factor
    tuning = {"first_order_from": 0, field: value}
    result = bnp.solve(bnp.Instance(**case["instance"]), tuning=tuning, threads=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(case["cost"], abs=1e-3))
    assert result.settings["tuning"].get(field, usual) == value
    assert f"`{field}`" in (ROOT / "docs/tuning.md").read_text()


def test_bad_tuning_is_named():
    with pytest.raises(bnp.InputError, match=r"tuning.*smothing"):
        bnp.solve(CITY, tuning={"smothing": 0.5})
    with pytest.raises(bnp.InputError, match="tuning is an option of"):
        bnp.solve(CITY, method="greedy", tuning={"smoothing": 0.5})
