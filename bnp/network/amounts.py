"""Declared limits as arrays. Their functions are called once, here; the kernels and the workers see only numbers."""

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


class Items(NamedTuple):
    """For each arc of a layer: its trip or station (else the parking row), its leg, and whether it opens a block."""

    layer: int
    row: Ints
    leg: Ints
    opens: Flags


class Amounts(NamedTuple):
    """A limit, with an entry for each layer."""

    most: float
    by_block: Floats
    by_row: list[Floats]  # trips, stations, parking
    by_leg: list[Floats]
    kinds: list[Floats]  # by row, numbered from 1; 0 for none

    def on(self, items: Items) -> Floats:
        layer = items.layer
        return self.by_block[layer] * items.opens + self.by_row[layer][items.row] + self.by_leg[layer][items.leg]

    def forgiving(self, leeway: Leeway) -> Amounts:
        """With the highest sum that keeps the limit. That of whole amounts is whole, which keeps the LP tight."""
        most = leeway.limit(self.most)
        is_whole = not any((values % 1).any() for values in (self.by_block, *self.by_row, *self.by_leg))
        return self._replace(most=math.floor(most) if is_whole else most)

    @property
    def counts_deadheads(self) -> bool:
        return any(values.any() for values in self.by_leg)


def tabulate(instance: Instance, limit: Limit, layers: Sequence[Layer]) -> Amounts:
    def values(source: str, items: Iterable[object], bus: VehicleType) -> list[float]:
        function = getattr(limit, source)
        return [limit.checked(function(item, bus), source) if function else 0.0 for item in items]

    def kinds_on(bus: VehicleType) -> list[int]:
        kind_of = limit.changes_of if isinstance(limit, Resource) else None
        number: dict[Hashable, int] = {None: 0}
        return [number.setdefault(kind_of and kind_of(trip, bus), len(number)) for trip in instance.trips]

    by_row, by_leg, kinds = {}, {}, {}
    for bus in instance.vehicle_types:
        sessions = values("per_session", instance.stations, bus)
        by_row[bus.id] = np.array([*values("per_trip", instance.trips, bus), *sessions, 0.0])
        by_leg[bus.id] = np.array([0.0, *values("per_deadhead", instance.deadhead_between.values(), bus)])
        kinds[bus.id] = np.append(kinds_on(bus), np.zeros(len(sessions) + 1))
    by_block = np.array([values("per_block", [depot], bus)[0] for depot, bus, _ in layers])
    return Amounts(
        limit.most, by_block, *([table[bus.id] for _, bus, _ in layers] for table in (by_row, by_leg, kinds))
    )


def resource_arrays(resources: Sequence[Amounts], items: Items) -> tuple[Floats, Floats, Floats]:
    """The limits, amounts and kinds of the resources that bear on a layer, as `bnp_pricing.Arcs` wants them."""
    changing = [one for one in resources if one.kinds[items.layer].any()]
    active = [one for one in resources if not one.kinds[items.layer].any() and one.on(items).any()] + changing
    amounts, kinds = [one.on(items) for one in active], [one.kinds[items.layer][items.row] for one in changing]
    return (
        np.array([one.most for one in active], dtype=float),
        _side_by_side(amounts, items),
        _side_by_side(kinds, items),
    )


def _side_by_side(columns: list[Floats], items: Items) -> Floats:
    return np.column_stack(columns) if columns else np.empty((len(items.row), 0))


def bus_groups(
    rows: Iterable[Row], layers: Sequence[Layer], leeway: Leeway
) -> tuple[list[tuple[tuple[bool, ...], int]], list[Row]]:
    """The rows that only count the buses of some layers, as those layers and their limit; and the other rows."""
    groups, others = [], []
    for row in rows:
        counts = [row.checked(row.per_block(depot, bus), "per_block") for depot, bus, _ in layers if row.per_block]
        if row.per_block and set(counts) <= {0, 1} and not (row.per_trip or row.per_deadhead or row.per_session):
            groups.append((tuple(map(bool, counts)), math.floor(leeway.limit(row.most))))
        else:
            others.append(row)
    return groups, others
