"""The public interface, which prices a graph that is given by names instead of arrays. See docs/pricing.md."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol

import numpy as np

from bnp_pricing.arcs import Arcs, Vehicle
from bnp_pricing.checks import Curve, checked_number, curve_segments, nodes_between
from bnp_pricing.graph import build_graph
from bnp_pricing.labelling import TooManyLabels
from bnp_pricing.paths import Paths
from bnp_pricing.pricer import price
from bnp_pricing.prices import Prices

_EDGE_ATTRIBUTES = ("cost", "trip", "kwh", "charge_minutes", "station", "need_kwh")


@dataclass(frozen=True)
class Arc:
    """An arc of a `Network`.

    Along the arc the battery's level first falls by `kwh` and must not become negative. Then the battery is charged
    for `charge_minutes`, after which the level must be at least `need_kwh`.
    """

    tail: Hashable
    """The node that the arc leaves."""
    head: Hashable
    """The node that the arc enters."""
    _: KW_ONLY
    cost: float = 0.0
    """The cost of the arc, of either sign."""
    trip: Hashable = None
    """The trip, or any other row of the master problem, whose dual is subtracted from the cost. None for no row."""
    kwh: float = 0.0
    """The energy that the arc consumes, before any charging."""
    charge_minutes: float = 0.0
    """How long the battery is charged. `math.inf` fills it."""
    station: Hashable = None
    """The key, in the network's `curves`, of the curve that the charging follows."""
    need_kwh: float = 0.0
    """The least level that the battery must have at the head."""
    resources: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The amounts, from 0 up, that the arc consumes of the resources named in the network's `limits`."""


@dataclass(frozen=True)
class Path:
    """A feasible path from the source to the sink, as `Network.price` returns it."""

    reduced_cost: float
    """The cost less the duals of the path's trips."""
    cost: float
    """The sum of the arcs' costs."""
    arcs: tuple[Arc, ...]
    """The arcs, in order from the source to the sink."""

    @property
    def trips(self) -> list[Hashable]:
        """The trips of the arcs that have one, in order from the source to the sink."""
        return [arc.trip for arc in self.arcs if arc.trip is not None]


class NetworkXGraph(Protocol):
    """What is read of a NetworkX `DiGraph` or `MultiDiGraph`. With this type the package need not import NetworkX."""

    @property
    def graph(self) -> Mapping[str, Any]:
        """The attributes of the graph as a whole."""

    @property
    def edges(self) -> Any:
        """The view of the edges, which is called with `data=True`."""

    def is_directed(self) -> bool:
        """Return whether the edges have a direction."""


class Network:
    """A directed acyclic graph that is built once and priced many times.

    Args:
        arcs: The arcs, which may be parallel. Those that lie on no path from the source to the sink are ignored.
        source: The node at which every path starts.
        sink: The node at which every path ends.
        start_kwh: The battery's level at the source.
        curves: By station, the points (minutes, kWh) of a charge from empty to full. Both values must rise, and the
            first point must be at 0 kWh or below.
        limits: By name, the most that a path may consume of a resource. Each limit that binds slows pricing.

    Raises:
        ValueError: If the graph has a cycle, the source is the sink, no arc touches one of them, a number or a curve
            is invalid, or an arc uses a station without a curve or a resource without a limit.
    """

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
        arcs = list(arcs)
        curves = curves or {}
        limits = limits or {}
        for arc in arcs:
            _check_arc(arc, curves, limits)
        position = _topological_positions(arcs, source, sink)
        checked_limits = [checked_number(limit, f"limits[{name!r}]") for name, limit in limits.items()]
        vehicle = Vehicle(
            start_level=checked_number(start_kwh, "start_kwh"),
            curves=curve_segments(curves),
            limits=np.array(checked_limits, dtype=float),
        )

        known_arcs = [arc for arc in arcs if arc.tail in position and arc.head in position]
        # An arc from the sink to the source makes no cycle if no path joins the two, so it may still be here.
        self._arcs = [arc for arc in known_arcs if position[arc.tail] < position[arc.head]]
        self._trips = list(dict.fromkeys(arc.trip for arc in self._arcs if arc.trip is not None))
        arrays = _as_arrays(self._arcs, position, self._trips, curves, limits)
        self._graph = build_graph(arrays, time=np.zeros(len(position)), vehicle=vehicle)

    @classmethod
    def from_networkx(
        cls,
        graph: NetworkXGraph,
        *,
        curves: Mapping[Any, Curve] | None = None,
        limits: Mapping[str, float] | None = None,
    ) -> Network:
        """Build a network from a NetworkX graph.

        Args:
            graph: A `DiGraph` or a `MultiDiGraph`. It must have the attributes `source` and `sink`, and may have
                `start_kwh` and `curves`. An edge's attributes are named as the keywords of `Arc`, or as a resource in
                `limits`. Other attributes are ignored.
            curves: The charging curves, as for `Network`. They replace the graph's own.
            limits: The limits of the resources, as for `Network`.

        Returns:
            A network with one arc for each edge.

        Raises:
            ValueError: If the graph is undirected, names no source or no sink, or has a fault that `Network` refuses.
        """
        if not graph.is_directed():
            raise ValueError("the graph must be directed")
        for name in ("source", "sink"):
            if name not in graph.graph:
                raise ValueError(f"the graph has no {name}; set graph.graph[{name!r}] to a node")
        arcs = []
        for tail, head, attributes in graph.edges(data=True):
            resources = {name: attributes[name] for name in limits or () if name in attributes}
            keywords = {name: attributes[name] for name in _EDGE_ATTRIBUTES if name in attributes}
            arcs.append(Arc(tail=tail, head=head, resources=resources, **keywords))
        if curves is None:
            curves = graph.graph.get("curves")
        return cls(
            arcs,
            source=graph.graph["source"],
            sink=graph.graph["sink"],
            start_kwh=graph.graph.get("start_kwh", 0.0),
            curves=curves,
            limits=limits,
        )

    def price(self, duals: Mapping[Any, float], *, below: float = 0.0, most: int = 1) -> list[Path]:
        """Find feasible paths of low reduced cost by exact labelling.

        Args:
            duals: The dual of every trip. A path's reduced cost is its cost less the duals of its trips.
            below: Only paths whose reduced cost is under this value are returned. It may be `math.inf`.
            most: The greatest number of paths to return.

        Returns:
            The paths, by rising reduced cost. The first is the cheapest there is, and an empty list proves that no
            feasible path is under `below`. The others are chosen to differ, and are not the next cheapest.

        Raises:
            ValueError: If a trip has no finite dual, `below` is neither finite nor `math.inf`, or `most` is not a
                whole number from 1 up.
            MemoryError: If the labels would take over 1 GB.
        """
        if not isinstance(most, numbers.Integral) or most < 1:
            raise ValueError(f"most must be a whole number from 1 up, not {most!r}")
        below = checked_number(below, "below", may_be_negative=True, may_be_infinite=True)
        prices = Prices(duals=np.array([_dual_of(duals, trip) for trip in self._trips], dtype=float))
        if not len(self._graph.arcs.tag):
            return []
        try:
            priced = price(self._graph, prices, below=below, most=int(most), diversify_rows=len(self._trips))
        except TooManyLabels:
            raise MemoryError("the search needs too many labels; try fewer limits, or a lower `below`") from None
        paths = [self._path(priced.paths, index) for index in range(len(priced.paths.cost))]
        return sorted(paths, key=lambda path: path.reduced_cost)

    def _path(self, found: Paths, index: int) -> Path:
        """Translate one of the paths that were found back into the caller's arcs."""
        graph_arcs = found.arcs[found.first_arc[index] : found.first_arc[index + 1]]
        return Path(
            reduced_cost=float(found.reduced_cost[index]),
            cost=float(found.cost[index]),
            arcs=tuple(self._arcs[tag] for tag in self._graph.arcs.tag[graph_arcs]),
        )


def _topological_positions(arcs: list[Arc], source: Hashable, sink: Hashable) -> dict[Hashable, int]:
    """Number the nodes of the paths from the source to the sink in topological order."""
    links = [(arc.tail, arc.head) for arc in arcs]
    nodes = {node for link in links for node in link}
    for name, node in (("source", source), ("sink", sink)):
        if nodes and node not in nodes:
            raise ValueError(f"the {name} {node!r} is at no arc of the graph")
    return {node: index for index, node in enumerate(nodes_between(links, source, sink))}


def _as_arrays(
    arcs: list[Arc],
    position: Mapping[Hashable, int],
    trips: list[Hashable],
    curves: Mapping[Any, Curve],
    limits: Mapping[str, float],
) -> Arcs:
    """Replace names by indices. An arc's tag is its index in `arcs`, and an arc without a trip has no rows."""
    row_of = {trip: row for row, trip in enumerate(trips)}
    curve_of = {station: curve for curve, station in enumerate(curves)}
    amounts = [[arc.resources.get(name, 0.0) for name in limits] for arc in arcs]
    return Arcs.of(
        tail=[position[arc.tail] for arc in arcs],
        head=[position[arc.head] for arc in arcs],
        cost=[arc.cost for arc in arcs],
        use=[arc.kwh for arc in arcs],
        charge_minutes=[arc.charge_minutes for arc in arcs],
        curve=[curve_of.get(arc.station, 0) for arc in arcs],
        need=[arc.need_kwh for arc in arcs],
        first_row=[row_of.get(arc.trip, 0) for arc in arcs],
        last_row=[row_of.get(arc.trip, -1) + 1 for arc in arcs],
        resources=np.reshape(amounts, (len(arcs), len(limits))),
        tag=np.arange(len(arcs)),
    )


def _check_arc(arc: Arc, curves: Mapping[Any, Curve], limits: Mapping[str, float]) -> None:
    if not isinstance(arc, Arc):
        raise ValueError(f"arcs must be a list of Arcs, but holds {arc!r}")
    try:
        checked_number(arc.cost, "cost", may_be_negative=True)
        checked_number(arc.kwh, "kwh")
        checked_number(arc.need_kwh, "need_kwh")
        minutes = checked_number(arc.charge_minutes, "charge_minutes", may_be_infinite=True)
        if minutes > 0 and arc.station not in curves:
            raise ValueError(f"charges at station {arc.station!r}, which is not in curves")
        for name, amount in arc.resources.items():
            checked_number(amount, f"resource {name!r}")
            if name not in limits:
                raise ValueError(f"uses the resource {name!r}, which is not in limits")
    except ValueError as fault:
        raise ValueError(f"arc {arc.tail!r} -> {arc.head!r}: {fault}") from None


def _dual_of(duals: Mapping[Any, float], trip: Hashable) -> float:
    try:
        return checked_number(duals[trip], f"the dual of trip {trip!r}", may_be_negative=True)
    except (LookupError, TypeError):
        raise ValueError(f"duals has no value for trip {trip!r}") from None
