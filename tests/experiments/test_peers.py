"""The peers solve our problem: on small instances they reach the optimum of branch-and-price."""

import random

import pytest

import bnp
from bnp.study.own import checked_result
from experiments.inputs.binding import variant
from experiments.inputs.history import early, trace
from experiments.peers.time_space import highs


def routing(instance, time_limit, seed):
    pytest.importorskip("pyvrp", reason="needs the extra `peers`")
    from experiments.peers import routing

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routing, "PATIENCE", 400)
        return routing.iterated_local_search(instance, time_limit, seed)


def odd_city(seed, electric):
    """Two types and depots, one depot at a terminal, missing deadheads, layovers by trip, and every rate."""
    chance, city = random.Random(seed), bnp.generate(10, seed=seed, depots=2, tight=True)
    battery = city.vehicle_types[0].battery.replace(capacity_kwh=90, kwh_per_hour={"service": 3, "deadhead": 2})
    rates = {"service": chance.uniform(0, 9), "deadhead": chance.uniform(0, 40), "waiting": chance.uniform(0, 40)}
    buses = [
        city.vehicle_types[0].replace(battery=battery if electric else None, cost_per_hour=rates),
        city.vehicle_types[1].replace(count=None if electric else 1, fixed_cost=chance.choice([200, 400])),
    ]
    trips = [
        trip.replace(layover_minutes=chance.choice([None, 0, 9.5]), vehicle_types=chance.choice([None, ["electric"]]))
        for trip in city.trips
    ]
    depots = [
        city.depots[0].replace(capacity_by_type={"diesel": 1}),
        city.depots[1].replace(location="H1", capacity_by_type={"diesel": 0, "electric": chance.randint(1, 2)}),
    ]
    deadheads = [leg for leg in city.deadheads if "D1" in (leg.origin, leg.destination) or chance.random() < 0.7]
    rules = {"depot_returns": False, "min_layover_minutes": 3, "energy_price": 0.2}
    return city.replace(trips=trips, deadheads=deadheads, vehicle_types=buses, depots=depots, stations=[], rules=rules)


@pytest.mark.parametrize("seed", range(8))
def test_highs_proves_our_optimum(seed):
    city = odd_city(seed, electric=False)
    result = checked_result(city, highs(city, None, seed), 0)
    assert (result.status, result.cost) == ("optimal", pytest.approx(bnp.solve(city, threads=1).cost))


def test_pyvrp_counts_our_cost_and_mostly_finds_our_optimum():
    excess = []
    for seed in range(10):
        city = odd_city(seed, electric=True)
        result = checked_result(city, routing(city, None, seed), 0)
        assert result.history[-1].cost == pytest.approx(result.cost)  # the first is PyVRP's own figure
        excess.append(result.cost - bnp.solve(city, threads=1).cost)
    assert min(excess) > -1e-3 and sum(more < 1e-3 for more in excess) >= 7


@pytest.mark.parametrize(("peer", "status"), [(highs, "infeasible"), (routing, "unknown")])
def test_too_few_buses_give_no_schedule(peer, status):
    city = variant(30, "free")
    city = city.replace(vehicle_types=[city.vehicle_types[0].replace(count=1)])
    assert checked_result(city, peer(city, None, 0), 0).status == status


@pytest.mark.parametrize("peer", [highs, routing])
def test_no_time_gives_no_false_claim(peer):
    city = variant(60, "free")
    assert checked_result(city, peer(city, 0, 0), 0).status in ("unknown", "feasible")


@pytest.mark.parametrize("peer", [highs, routing])
def test_a_peer_refuses_by_name(peer):
    city, (bus,) = variant(6, "garage"), variant(6, "free").vehicle_types
    refused = {
        "rules.depot_returns": city.replace(rules={}),
        "rules.line_change_cost": city.replace(rules=city.rules.replace(line_change_cost=1)),
        "stations[0]": city.replace(stations=bnp.generate(6).stations),
        "vehicle_types[0].max_block_minutes": city.replace(vehicle_types=[bus.replace(max_block_minutes=600)]),
    }
    if peer is highs:
        refused["vehicle_types[0].battery"] = city
    else:
        depots = [city.depots[0], city.depots[0].replace(id="D2")]
        refused["vehicle_types[0].count"] = city.replace(depots=depots, vehicle_types=[bus.replace(count=5)])
    for field, instance in refused.items():
        with pytest.raises(bnp.InputError) as fault:
            peer(instance, 1, 0)
        assert str(fault.value).startswith(f"{field}: method")


def test_early_columns_come_from_the_history():
    history = [{"seconds": 6, "cost": 200, "lower_bound": 50}, {"seconds": 11, "cost": 100, "lower_bound": 90}]
    result = bnp.Result(status="feasible", cost=100, gap=0.1, seconds=60, history=history)
    assert list(early(None, result).values()) == [None, None, 200, 0.75]
    quick = result.replace(seconds=1, history=[])
    assert list(early(None, quick).values()) == [100, 0.1, 100, 0.1]
    assert list(early(None, quick.replace(settings={"time_limit": 5})).values()) == [100, 0.1, None, None]


def test_a_trace_thins_the_history_and_ends_with_the_result():
    moments = (0.5, 1, 1.1, 2)
    history = [bnp.Progress(seconds=at, nodes=0, lower_bound=at, cost=None, vehicles=None) for at in moments]
    result = bnp.solve(bnp.generate(4)).replace(seconds=3, history=history)
    assert (
        trace(None, result)["trace"] == f"1.00:1.00:nan 2.00:2.00:nan 3.00:{result.lower_bound:.2f}:{result.cost:.2f}"
    )
