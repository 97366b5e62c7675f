"""Pricing a graph of one's own, by names instead of arrays. docs/pricing.md is the manual."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from bnp_pricing.arcs import Arcs, Vehicle
from bnp_pricing.checks import Curve, curve_steps, nodes_between, number
from bnp_pricing.completion import Prices
from bnp_pricing.graph import build_graph
from bnp_pricing.labelling import TooManyLabels
from bnp_pricing.pricer import price

if TYPE_CHECKING:
    import networkx as nx

_ATTRIBUTES = ("cost", "trip", "kwh", "charge_minutes", "station", "need_kwh")


@dataclass(frozen=True)
class Arc:
    """Along it the level falls by `kwh`, must not be negative, is charged, and must reach `need_kwh`."""

    tail: Hashable
    head: Hashable
    _: KW_ONLY
    cost: float = 0.0
    trip: Hashable = None  # whose dual the arc earns
    kwh: float = 0.0
    charge_minutes: float = 0.0
    station: Hashable = None  # whose curve the charging follows
    need_kwh: float = 0.0
    resources: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Path:
    reduced_cost: float
    cost: float
    arcs: tuple[Arc, ...]

    @property
    def trips(self) -> list[Hashable]:
        return [arc.trip for arc in self.arcs if arc.trip is not None]


class Network:
    """A directed acyclic graph, built once and priced many times. Raises ValueError for a bad graph."""

    def __init__(
        self,
        arcs: Iterable[Arc],
        source: Hashable,
        sink: Hashable,
        *,
        start_kwh: float = 0.0,
        curves: Mapping[Any, Curve] | None = None,
        limits: Mapping[str, float] | None = None,
    ) -> None:
        arcs, curves, limits = list(arcs), curves or {}, limits or {}
        for arc in arcs:
            _check(arc, curves, limits)
        links = [(arc.tail, arc.head) for arc in arcs]
        nodes = {node for link in links for node in link}
        for name, node in (("source", source), ("sink", sink)):
            if nodes and node not in nodes:
                raise ValueError(f"the {name} {node!r} is at no arc of the graph")
        place = {node: index for index, node in enumerate(nodes_between(links, source, sink))}
        most = np.array([number(limit, f"limits[{name!r}]") for name, limit in limits.items()], dtype=float)
        vehicle = Vehicle(number(start_kwh, "start_kwh"), curve_steps(curves), most)

        self._arcs = arcs = [arc for arc in arcs if place.get(arc.tail, len(place)) < place.get(arc.head, 0)]
        self._trips = list(dict.fromkeys(arc.trip for arc in arcs if arc.trip is not None))
        row, curve = ({name: index for index, name in enumerate(names)} for names in (self._trips, curves))
        amounts = [[arc.resources.get(name, 0.0) for name in limits] for arc in arcs]
        arrays = Arcs.of(
            [place[arc.tail] for arc in arcs],
            [place[arc.head] for arc in arcs],
            cost=[arc.cost for arc in arcs],
            use=[arc.kwh for arc in arcs],
            charge_minutes=[arc.charge_minutes for arc in arcs],
            curve=[curve.get(arc.station, 0) for arc in arcs],
            need=[arc.need_kwh for arc in arcs],
            first_row=[row.get(arc.trip, 0) for arc in arcs],
            last_row=[row.get(arc.trip, -1) + 1 for arc in arcs],
            resources=np.reshape(amounts, (len(arcs), len(limits))),
            tag=np.arange(len(arcs)),
        )
        self._graph = build_graph(arrays, np.zeros(len(place)), vehicle)

    @classmethod
    def from_networkx(
        cls, graph: nx.DiGraph, *, curves: Mapping[Any, Curve] | None = None, limits: Mapping[str, float] | None = None
    ) -> Network:
        """The graph has the attributes `source` and `sink`, and may have `start_kwh` and `curves`.

        An edge's attributes are named as the fields of an Arc, or as a resource in `limits`. Others are passed over.
        """
        if not graph.is_directed():
            raise ValueError("the graph must be directed")
        for name in ("source", "sink"):
            if name not in graph.graph:
                raise ValueError(f"the graph has no {name}; set graph.graph[{name!r}] to a node")
        source, sink, start_kwh = graph.graph["source"], graph.graph["sink"], graph.graph.get("start_kwh", 0.0)
        arcs = []
        for tail, head, facts in graph.edges(data=True):
            resources = {name: facts[name] for name in limits or () if name in facts}
            arcs.append(
                Arc(tail, head, resources=resources, **{key: facts[key] for key in _ATTRIBUTES if key in facts})
            )
        curves = graph.graph.get("curves") if curves is None else curves
        return cls(arcs, source, sink, start_kwh=start_kwh, curves=curves, limits=limits)

    def price(self, duals: Mapping[Any, float], *, below: float = 0.0, most: int = 1) -> list[Path]:
        """Up to `most` feasible paths whose cost less their trips' duals is under `below`, by rising reduced cost.

        The first is the cheapest there is, and an empty list proves that there is none. The others are chosen to
        differ, and are not the next cheapest.
        """
        if not isinstance(most, numbers.Integral) or most < 1:
            raise ValueError(f"most must be a whole number from 1 up, not {most!r}")
        below = number(below, "below", signed=True, endless=True)
        prices = Prices(np.array([_dual(duals, trip) for trip in self._trips], dtype=float))
        if not len(self._graph.arcs.tag):
            return []
        try:
            found = price(self._graph, prices, below=below, most=int(most), spread_over=len(self._trips)).paths
        except TooManyLabels:
            raise MemoryError("the search needs too many labels; try fewer limits, or a lower `below`") from None
        arcs = [self._arcs[tag] for tag in self._graph.arcs.tag[found.arcs]]
        figures = zip(found.reduced_cost.tolist(), found.cost.tolist(), pairwise(found.first_arc))
        paths = [Path(reduced_cost, cost, tuple(arcs[start:end])) for reduced_cost, cost, (start, end) in figures]
        return sorted(paths, key=lambda path: path.reduced_cost)


def _check(arc: Arc, curves: Mapping[Any, Curve], limits: Mapping[str, float]) -> None:
    if not isinstance(arc, Arc):
        raise ValueError(f"arcs must be a list of Arcs, but holds {arc!r}")
    try:
        number(arc.cost, "cost", signed=True)
        number(arc.kwh, "kwh")
        number(arc.need_kwh, "need_kwh")
        if number(arc.charge_minutes, "charge_minutes", endless=True) and arc.station not in curves:
            raise ValueError(f"charges at station {arc.station!r}, which is not in curves")
        for name, amount in arc.resources.items():
            number(amount, f"resource {name!r}")
            if name not in limits:
                raise ValueError(f"uses the resource {name!r}, which is not in limits")
    except ValueError as fault:
        raise ValueError(f"arc {arc.tail!r} -> {arc.head!r}: {fault}") from None


def _dual(duals: Mapping[Any, float], trip: Hashable) -> float:
    try:
        return number(duals[trip], f"the dual of trip {trip!r}", signed=True)
    except (LookupError, TypeError):
        raise ValueError(f"duals has no value for trip {trip!r}") from None
