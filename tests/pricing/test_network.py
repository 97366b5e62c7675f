"""The pricing package as its own users see it."""

import math
import random
import re
import runpy
import subprocess
import sys
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import bnp
from bnp.extend import to_networkx
from bnp_pricing import Arc, Network
from tests.support.paths import ROOT


def random_graph(chance):
    """Nodes have shuffled names, and some lie before the source or behind the sink."""
    nodes = chance.sample([*"abcde", 1, 2, 3, (4, 5), (6,)], chance.randint(5, 10))
    curves = {
        "fast": [(0, -8), (1, -2), (3, 10), (7, 14)],
        "rising": [(0, 0), (4, 2), (6, 12)],
        "slow": [(0, 0), (9, 9)],
    }
    limits = {name: chance.randint(2, 9) for name in ("km", "stops")[: chance.choice([0, 0, 1, 2])]}
    arcs = [
        Arc(
            *link,
            cost=chance.uniform(-2, 9),
            trip=chance.choice([None, *range(6)]),
            kwh=chance.choice([0, chance.uniform(0, 7), chance.randint(1, 6)]),
            charge_minutes=chance.choice([0, 0, 0, chance.uniform(0, 5), math.inf]),
            station=chance.choice(list(curves)),
            need_kwh=chance.choice([0, 0, 0, chance.uniform(0, 13)]),
            resources={name: chance.choice([0, 1, chance.uniform(0, 3)]) for name in limits},
        )
        for link in combinations(nodes, 2)
        for _ in range(chance.choice([1, 1, 2] if nodes.index(link[1]) - nodes.index(link[0]) < 3 else [0, 0, 0, 1]))
    ]
    chance.shuffle(arcs)
    ends = nodes[chance.randint(0, 1)], nodes[-chance.randint(1, 2)]
    return arcs, *ends, {"start_kwh": chance.randint(4, 15), "curves": curves, "limits": limits}


def feasible_paths(arcs, node, sink, start_kwh, curves, limits):
    if node == sink:
        yield ()
    for arc in arcs:
        level, left = start_kwh - arc.kwh, {name: most - arc.resources[name] for name, most in limits.items()}
        if arc.tail != node or min(level, *left.values(), 0) < -1e-9:
            continue
        if arc.charge_minutes:
            minutes, kwh = zip(*curves[arc.station])
            level = max(level, np.interp(np.interp(level, kwh, minutes) + arc.charge_minutes, minutes, kwh))
        if level >= arc.need_kwh:
            yield from ((arc, *rest) for rest in feasible_paths(arcs, arc.head, sink, level, curves, left))


def as_networkx(arcs, source, sink, start_kwh, curves, limits):
    graph = nx.MultiDiGraph(source=source, sink=sink, start_kwh=start_kwh, curves=curves)
    graph.add_edges_from((arc.tail, arc.head, vars(arc) | arc.resources) for arc in arcs)
    return Network.from_networkx(graph, limits=limits)


@pytest.mark.parametrize("seed", range(200))
def test_pricing_equals_brute_force(seed):
    chance = random.Random(seed)
    arcs, source, sink, vehicle = random_graph(chance)
    network = (as_networkx if seed % 2 else Network)(arcs, source, sink, **vehicle)
    feasible = list(feasible_paths(arcs, source, sink, **vehicle))
    for below, most in ((0, 1), (math.inf, 1), (math.inf, 4), (chance.uniform(-9, 9), 50)):
        duals = {trip: chance.uniform(-3, 12) for trip in range(6)}
        reduced = {path: sum(arc.cost - duals.get(arc.trip, 0) for arc in path) for path in feasible}
        best, paths = min(reduced.values(), default=math.inf), network.price(duals, below=below, most=most)
        assert [path.reduced_cost for path in paths[:1]] == pytest.approx([best] if best < below else [])
        assert len({path.arcs for path in paths}) == len(paths) <= most
        for path in paths:
            assert path.reduced_cost == pytest.approx(reduced[path.arcs]) and path.reduced_cost < below
            assert path.cost - sum(duals[trip] for trip in path.trips) == pytest.approx(path.reduced_cost)


@pytest.mark.parametrize("rules", [{}, {"charging": "full"}, {"charging": "fixed", "fixed_charge_minutes": 20}])
def test_a_network_of_the_solver_prices_the_blocks_of_its_optimum(rules):
    """With a large dual on just a block's trips, the best path is the cheapest way to run them."""
    city = bnp.generate(24, seed=1).replace(rules=rules)
    network = Network.from_networkx(to_networkx(city)["D1", "electric"])
    result, cost = bnp.solve(city, threads=1), 0
    assert result.status == "optimal" and len(result.sessions_frame(city))
    for block in result.blocks:
        (path,) = network.price({trip.id: 1e4 if trip.id in block.trips else -1e4 for trip in city.trips})
        assert path.trips == block.trips
        cost += path.cost
    assert cost == pytest.approx(result.cost)


def test_a_graph_without_a_path_has_none_to_offer():
    for arcs in ([], [Arc(1, 0)], [Arc(0, 2), Arc(3, 1)], [Arc(0, 1, kwh=1)], [Arc(0, 1, resources={"km": 2})]):
        assert Network(arcs, 0, 1, limits={"km": 1}).price({}, below=math.inf) == []


@pytest.mark.parametrize(
    ("arc", "options", "message"),
    [
        (Arc("t", "s"), {}, "the graph has a cycle: "),
        (Arc("x", "x"), {}, "the graph has a cycle: 'x' -> 'x'"),
        (("s", "t"), {}, "arcs must be a list of Arcs"),
        (Arc("s", "x", cost=math.nan), {}, "arc 's' -> 'x': cost must be a finite number, not nan"),
        (Arc("s", "x", cost="3"), {}, "cost must be a finite number, not '3'"),
        (Arc("s", "x", kwh=-1), {}, "kwh must be a finite number from 0 up, not -1"),
        (Arc("s", "x", charge_minutes=5, station="hub"), {}, "charges at station 'hub', which is not in curves"),
        (Arc("s", "x", resources={"km": 1}), {}, "uses the resource 'km', which is not in limits"),
        (Arc("s", "x"), {"source": "S"}, "the source 'S' is at no arc"),
        (Arc("s", "x"), {"sink": "s"}, "the source and the sink must differ"),
        (Arc("s", "x"), {"start_kwh": math.inf}, "start_kwh must be a finite number"),
        (Arc("s", "x"), {"limits": {"km": -1}}, "limits['km'] must be a finite number from 0 up"),
        (Arc("s", "x"), {"curves": {"hub": 150}}, "curves['hub'] must be a list of points"),
        (Arc("s", "x"), {"curves": {"hub": [(0, 0), (0, 9)]}}, "both values must rise"),
        (Arc("s", "x"), {"curves": {"hub": [(0, 5), (1, 9)]}}, "must cover the level 0"),
    ],
)
def test_a_bad_graph_is_named(arc, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Network([Arc("s", "t"), arc], **{"source": "s", "sink": "t"} | options)


def test_bad_networkx_graphs_and_bad_prices_are_named():
    network = Network([Arc(0, 1, trip="a")], 0, 1)
    for call, message in (
        (lambda: Network.from_networkx(nx.Graph(source=0, sink=1)), "must be directed"),
        (lambda: Network.from_networkx(nx.DiGraph([(0, 1)], sink=1)), "the graph has no source"),
        (lambda: network.price({"A": 1}), "duals has no value for trip 'a'"),
        (lambda: network.price({"a": math.nan}), "the dual of trip 'a' must be a finite number"),
        (lambda: network.price({"a": 1}, most=0), "most must be a whole number"),
        (lambda: network.price({"a": 1}, below=math.nan), "below must be a number"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_the_package_imports_neither_bnp_nor_networkx():
    code = "import sys, bnp_pricing; sys.exit('bnp' in sys.modules or 'networkx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT / "pricing", check=False).returncode == 0


def test_the_example_and_the_manual_run(capsys):
    runpy.run_path(str(ROOT / "docs/examples/pricing_alone.py"))
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/pricing.md").read_text("utf-8"), re.DOTALL):
        exec(code, {})
    assert re.fullmatch(
        r"LP value 151\.5\n(0\.50 of . . at 101\n){3}-20\.0 100\.0 \['a'\]\n\['.*\n", capsys.readouterr().out
    )
