"""The coefficients of declared limits (rows, cuts and resources), as arrays.

A block of layer l contributes to a limit

    by_block[l] + sum of by_row[l][r] over its trips and sessions r + sum of by_leg[l][d] over its deadheads d.

The functions that declare a limit are called once, here, so the kernels and the workers see only numbers.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bnp.model.instance import Instance, VehicleType
from bnp.model.limits import Limit, Resource, Row
from bnp.network.layers import Layer
from bnp.tolerances import Leeway
from bnp_pricing.compiled import Flags, Floats, Ints


class ArcTerms(NamedTuple):
    """What each arc of one layer does that a limit can count."""

    layer: int
    row: Ints  # the row of the arc's trip or station; the parking row, which counts nothing, if it has neither
    leg: Ints
    pulls_out: Flags  # whether the arc leaves the source, and so begins a block


class Amounts(NamedTuple):
    """A limit and its coefficients. Each field but `most` has an entry for each layer."""

    most: float
    by_block: Floats
    by_row: list[Floats]  # over the trips, the stations and parking
    by_leg: list[Floats]
    kinds: list[Floats]  # by row, for a resource that counts changes of kind: the kind from 1 on, or 0 for none

    def on_arcs(self, arcs: ArcTerms) -> Floats:
        """What each arc contributes to the limit."""
        for_block = self.by_block[arcs.layer] * arcs.pulls_out
        for_row = self.by_row[arcs.layer][arcs.row]
        for_leg = self.by_leg[arcs.layer][arcs.leg]
        return for_block + for_row + for_leg

    def with_leeway(self, leeway: Leeway) -> Amounts:
        """The same limit, with `most` raised to the highest sum that the leeway accepts.

        If all coefficients are integers, that sum is rounded down, which keeps the LP relaxation tight.
        """
        most = leeway.limit(self.most)
        coefficients = (self.by_block, *self.by_row, *self.by_leg)
        has_fractions = any((values % 1).any() for values in coefficients)
        return self._replace(most=most if has_fractions else math.floor(most))

    @property
    def counts_deadheads(self) -> bool:
        return any(values.any() for values in self.by_leg)


class ResourceArrays(NamedTuple):
    """The resources of one layer, in the form that `bnp_pricing.Arcs` and `bnp_pricing.Vehicle` take."""

    limits: Floats  # by resource
    amounts: Floats  # (arcs, resources)
    kinds: Floats  # (arcs, resources that count changes of kind); those resources come last in the other two


def tabulate(instance: Instance, limit: Limit, layers: Sequence[Layer]) -> Amounts:
    """Evaluate a limit's functions on every trip, station, deadhead and layer."""
    by_row = {}
    by_leg = {}
    kinds = {}
    for bus in instance.vehicle_types:
        per_session = _coefficients(limit, "per_session", instance.stations, bus)
        per_trip = _coefficients(limit, "per_trip", instance.trips, bus)
        per_deadhead = _coefficients(limit, "per_deadhead", instance.deadhead_between.values(), bus)
        by_row[bus.id] = np.array([*per_trip, *per_session, 0.0])  # parking counts nothing
        by_leg[bus.id] = np.array([0.0, *per_deadhead])  # nor does staying in place
        kinds[bus.id] = np.append(_trip_kinds(instance, limit, bus), np.zeros(len(per_session) + 1))
    per_block = [_coefficients(limit, "per_block", [layer.depot], layer.bus)[0] for layer in layers]
    return Amounts(
        most=limit.most,
        by_block=np.array(per_block),
        by_row=[by_row[layer.bus.id] for layer in layers],
        by_leg=[by_leg[layer.bus.id] for layer in layers],
        kinds=[kinds[layer.bus.id] for layer in layers],
    )


def _coefficients(limit: Limit, function_name: str, items: Iterable[object], bus: VehicleType) -> list[float]:
    """The checked value of one of the limit's functions on each item, or zeros if the limit lacks that function."""
    function = getattr(limit, function_name)
    if not function:
        return [0.0 for _ in items]
    return [limit.checked(function(item, bus), function_name) for item in items]


def _trip_kinds(instance: Instance, limit: Limit, bus: VehicleType) -> list[int]:
    """The kind of each trip, numbered from 1 in the order of first appearance. A trip without a kind gets 0."""
    if not isinstance(limit, Resource) or not limit.changes_of:
        return [0] * len(instance.trips)
    numbers: dict[Hashable, int] = {None: 0}
    kinds = [limit.changes_of(trip, bus) for trip in instance.trips]
    return [numbers.setdefault(kind, len(numbers)) for kind in kinds]


def resource_arrays(resources: Sequence[Amounts], arcs: ArcTerms) -> ResourceArrays:
    """The arrays of those resources that some arc of the layer consumes."""
    additive = []
    counting_changes = []
    for resource in resources:
        if resource.kinds[arcs.layer].any():
            counting_changes.append(resource)
        elif resource.on_arcs(arcs).any():
            additive.append(resource)
    active = additive + counting_changes
    amounts = [resource.on_arcs(arcs) for resource in active]
    kinds = [resource.kinds[arcs.layer][arcs.row] for resource in counting_changes]
    return ResourceArrays(
        limits=np.array([resource.most for resource in active], dtype=float),
        amounts=_as_matrix(amounts, height=len(arcs.row)),
        kinds=_as_matrix(kinds, height=len(arcs.row)),
    )


def _as_matrix(vectors: list[Floats], height: int) -> Floats:
    """The vectors side by side. There may be none."""
    return np.column_stack(vectors) if vectors else np.empty((height, 0))


def split_off_fleet_limits(
    rows: Iterable[Row], layers: Sequence[Layer], leeway: Leeway
) -> tuple[list[tuple[tuple[bool, ...], int]], list[Row]]:
    """Separate the rows that only count the buses of some layers from all other rows.

    A row of the first kind is returned as a flag for each layer and the most buses that the flagged layers may have.
    """
    fleet_limits = []
    other_rows = []
    for row in rows:
        if not row.per_block:
            other_rows.append(row)
            continue
        counts = [row.checked(row.per_block(layer.depot, layer.bus), "per_block") for layer in layers]
        counts_more_than_blocks = row.per_trip or row.per_deadhead or row.per_session
        if set(counts) <= {0, 1} and not counts_more_than_blocks:
            members = tuple(bool(count) for count in counts)
            most_buses = math.floor(leeway.limit(row.most))
            fleet_limits.append((members, most_buses))
        else:
            other_rows.append(row)
    return fleet_limits, other_rows
