"""DEPOPT against every design of small problems, and by hand."""

import math
import re
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import linprog

from bnp import IllegalSchedule, InputError, Instance, Result
from bnp.io.validation import validated
from bnp.model.checker import check_blocks
from bnp.planning import DepotProblem, check_depot, depot_from_schedule, plan_depot
from bnp.planning.depot import search
from bnp.planning.depot.problem import step_at
from experiments import planning_inputs
from tests.support.cases import exact_cases
from tests.support.planning_cases import depot_case


def hours_from_empty(battery, charger, soc):
    bend, kw = battery.charge_curve[0] if battery.charge_curve else (1, charger.power_kw)
    return 100 * (min(soc, bend) / charger.power_kw + max(0, soc - bend) / kw)


def all_days(problem, bus, charger):
    """Each battery with each choice, in tenths, of the SoC at every departure and the arrival that follows."""
    for battery in (one for one in problem.batteries if one.fits(charger)):
        pieces = []
        for number, outing in enumerate(bus.outings):
            table = outing.soc_after.get(battery.id, [(0, -outing.kwh / 100), (1, 1 - outing.kwh / 100)])
            points = [(n / 10, np.interp(n / 10, *zip(*table))) for n in range(round(10 * table[0][0]), 11)]
            points = [one for one in points if battery.soc_min - 1e-9 <= one[1] and one[0] <= battery.soc_max + 1e-9]
            if problem.start_full and number == 0:
                points = [one for one in points if one[0] == battery.soc_max]
            pieces.append(points)
        for day in product(*pieces):
            yield battery, day


def gridded_optimum(problem):
    """The least cost over all equipment, batteries and departure SoCs in tenths; an LP places the hours."""
    prices, best = [step_at(problem.prices, 60 * hour) for hour in range(24)], math.inf
    for charger in problem.chargers:
        days = []
        for bus in problem.buses:
            days.append({})
            for battery, day in all_days(problem, bus, charger):
                hours = [
                    round(hours_from_empty(battery, charger, leaves) - hours_from_empty(battery, charger, back), 9)
                    for (_, back), (leaves, _) in pairwise([*day, day[0]])
                ]
                depths, cycles = np.array(battery.cycle_life).T
                wear = battery.price * len(day) * np.interp(1 - np.mean([back for _, back in day]), depths, 1 / cycles)
                if all(0 <= 60 * time <= end - start for time, (start, end) in zip(hours, bus.stays)):
                    days[-1][tuple(hours)] = min(wear, days[-1].get(tuple(hours), math.inf))
        stays = [range(int(start // 60), int(end // 60)) for bus in problem.buses for start, end in bus.stays]
        slots = [(number, hour % 24) for number, stay in enumerate(stays) for hour in stay]
        cheapest = [np.cumsum([0, *sorted(prices[hour % 24] for hour in stay)]) for stay in stays]
        designs = []
        for connection, count, *chosen in product(problem.connections, (1, 2), *(day.items() for day in days)):
            if count * charger.power_kw <= connection.power_kw and charger.max_count not in range(count):
                annual = connection.annual_cost + count * (charger.annual_capital_cost + charger.annual_operating_cost)
                fixed, hours = annual / 365 + sum(wear for _, wear in chosen), sum((hours for hours, _ in chosen), ())
                least = sum(np.interp(time, range(len(sums)), sums) for time, sums in zip(hours, cheapest))
                designs.append((fixed + charger.power_kw * least, fixed, hours, count, connection))
        for bound, fixed, hours, count, connection in sorted(designs, key=lambda design: design[0]):
            if bound >= best:
                break
            lp = linprog(
                [charger.power_kw * prices[hour] for _, hour in slots],
                A_ub=[[hour == other for _, other in slots] for hour in range(24)],
                b_ub=[min(count, connection.limit_at(60 * hour) // charger.power_kw) for hour in range(24)],
                A_eq=[[number == other for other, _ in slots] for number in range(len(stays))],
                b_eq=hours,
                bounds=(0, 1),
            )
            best = min(best, fixed + lp.fun) if lp.success else best
    return best


@pytest.mark.parametrize("seed", range(40))
def test_matches_enumeration(seed):
    """The checker vouches for the plan. It must match the enumeration, or beat it by a SoC between its tenths."""
    problem = DepotProblem(**depot_case(seed))
    plan, best = plan_depot(problem), gridded_optimum(problem)
    if plan.status == "infeasible":
        assert best == math.inf and plan.reason
        return
    assert plan.status == "optimal" and check_depot(problem, plan) <= best + 1e-4
    in_tenths = all(abs(10 * soc - round(10 * soc)) < 1e-4 for bus in plan.buses for soc in bus.departure_soc)
    assert not in_tenths or plan.cost == pytest.approx(best, abs=1e-4)
    assert plan.saving >= -1e-4


def test_the_coarse_day_loses_nothing(monkeypatch):
    problem = planning_inputs.depot(25, seed=1)
    problem = problem.replace(chargers=problem.chargers[1:2], connections=problem.connections[1:2])
    assert not search.Day(problem, exact=False).exact
    plan, day = plan_depot(problem, gap=0.002), search.Day(problem, exact=True)
    monkeypatch.setattr(search, "Day", lambda *_, **__: day)
    direct = plan_depot(problem, gap=0.002)
    assert plan.lower_bound <= direct.cost + 1e-3 and direct.lower_bound <= plan.cost + 1e-3 and plan.gap <= 0.002


def yard(**changes):
    """Two buses that need 100 kWh each between 18:00 and 06:00. Energy is cheap from 02:00."""
    return {
        "prices": [["02:00", 0.1], ["06:00", 0.3]],
        "connections": [{"id": "grid", "power_kw": 100, "annual_cost": 365}],
        "chargers": [{"id": "dc", "power_kw": 50, "annual_capital_cost": 730}],
        "batteries": [{"id": "b", "capacity_kwh": 200, "price": 8000, "cycle_life": [[0.5, 4000], [1, 1000]]}],
        "buses": [{"id": id, "outings": [{"departure": "06:00", "arrival": "18:00", "kwh": 100}]} for id in "xy"],
    } | changes


def test_figures_worked_out_by_hand():
    plan = plan_depot(DepotProblem(**yard()))
    assert plan.cost_split == pytest.approx({"connection": 1, "chargers": 2, "wear": 4, "energy": 20})
    assert (plan.saving, plan.stored_kwh, plan.utilisation) == pytest.approx((40, 200, 4 / 24))
    assert [(one.charger, one.start, one.end) for one in plan.sessions] == [("C1", 1560, 1680), ("C1", 1680, 1800)]


@pytest.mark.parametrize(
    ("change", "reason", "fault"),
    [
        ({"batteries": [{"id": "b", "capacity_kwh": 90}]}, "bus 'x'.*outing at 06:00", "outside 0 to 1"),
        ({"batteries": [{"id": "b", "capacity_kwh": 200, "chargers": []}]}, "any charger type", "cannot use"),
        ({"chargers": [{"id": "dc", "power_kw": 8}]}, "bus 'x'.*too short", "starts with SoC"),
        ({"chargers": [{"id": "dc", "power_kw": 50, "max_count": 0}]}, "max_count", "the limit is 0"),
        ({"connections": [{"id": "grid", "power_kw": 40}]}, "cannot carry one", "cannot carry"),
        (
            {"connections": [{"id": "grid", "power_kw": 100, "limits": [["05:01", 100], ["17:00", 0]]}]},
            "limits over the day",
            "exceed 0 kW",
        ),
    ],
)
def test_each_limit_binds_the_solver_and_the_checker(change, reason, fault):
    tighter = DepotProblem(**yard(**change))
    plan = plan_depot(tighter)
    assert plan.status == "infeasible" and re.search(reason, plan.reason)
    with pytest.raises(IllegalSchedule, match=fault):
        check_depot(tighter, plan_depot(DepotProblem(**yard())))


@pytest.mark.parametrize(("shift", "fault"), [(60, "two buses"), (-600, "is away"), (300, "left for the next day")])
def test_checker_refuses_a_moved_session(shift, fault):
    plan = plan_depot(problem := DepotProblem(**yard()))
    first, second = plan.sessions
    moved = first.replace(start=first.start + shift, end=first.end + shift)
    with pytest.raises(IllegalSchedule, match=fault):
        check_depot(problem, plan.replace(sessions=[moved, second]))


def test_ctrl_c_keeps_the_best_plan(monkeypatch):
    improve = search.Search._improve

    def interrupted(*arguments):
        improve(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(search.Search, "_improve", interrupted)
    plan = plan_depot(DepotProblem(**yard(chargers=[{"id": name, "power_kw": 50} for name in "ab"])))
    assert (plan.status, plan.lower_bound, len(plan.sessions) > 0) == ("feasible", None, True)


def test_without_time_nothing_is_claimed():
    plan = plan_depot(DepotProblem(**yard()), time_limit=1e-9)
    assert (plan.status, plan.cost, plan.lower_bound) == ("unknown", None, None)


@pytest.mark.parametrize("case", [case for case in exact_cases() if case["status"] == "optimal"][::2])
def test_a_schedule_gets_its_charging_plan(case):
    """Each battery bus leaves in the morning with the charge that its block counts on."""
    instance, result = Instance(**case["instance"]), Result(status="feasible", blocks=case["blocks"])
    site = yard(buses=[], batteries=[], chargers=[{"id": "dc", "power_kw": 5000}])
    site = DepotProblem(**site | {"connections": [{"id": "grid", "power_kw": 1e6}]})
    blocks = [one for one in check_blocks(instance, result.blocks).blocks if one.activities[0].soc is not None]
    for depot in sorted({block.depot for block in blocks}):
        plan = plan_depot(depot_from_schedule(site, instance, result, depot))
        housed = [block for block in blocks if block.depot == depot]
        assert [bus.id for bus in plan.buses] == [block.id for block in housed], plan.reason
        for bus, block in zip(plan.buses, housed):
            battery = instance.type_by_id[block.vehicle_type].battery
            assert bus.start_soc * battery.capacity_kwh == pytest.approx(battery.start_kwh)
    if not blocks:
        with pytest.raises(InputError, match="no battery bus"):
            depot_from_schedule(site, instance, result)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": [["24:00", 1]]}, "prices: 24:00 must lie"),
        ({"batteries": [{"id": "b", "capacity_kwh": 9, "price": 1}]}, "cycle_life must reach"),
        ({"buses": [{"id": "x", "outings": [{"departure": 0, "arrival": 1500, "kwh": 1}]}]}, "within 24 hours"),
        ({"buses": [{"id": "x", "outings": [{"departure": 0, "arrival": 15}]}]}, "needs kwh"),
    ],
)
def test_bad_input_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        validated(DepotProblem, yard(**change), "depot.json")
