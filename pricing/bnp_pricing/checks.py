"""A caller's numbers and graphs, checked before the kernels see them. Every fault is a ValueError."""

from __future__ import annotations

import math
import numbers
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from bnp_pricing.arcs import Vehicle
from bnp_pricing.compiled import Floats

Curve = Sequence[tuple[float, float]]  # points (minutes, kWh)


def number(value: object, name: str, *, signed: bool = False, endless: bool = False) -> float:
    """A finite number from 0 up. It may be negative if `signed`, and plus infinity if `endless`."""
    amount = float(value) if isinstance(value, numbers.Real) else math.nan
    if (signed or amount >= 0) and (math.isfinite(amount) or (endless and amount > 0)):
        return amount
    raise ValueError(f"{name} must be a{' finite' * (not endless)} number{' from 0 up' * (not signed)}, not {value!r}")


def nodes_between(links: Sequence[tuple[Hashable, Hashable]], source: Hashable, sink: Hashable) -> list[Hashable]:
    """The nodes of the paths from the source to the sink, in topological order. Those two are always among them."""
    if source == sink:
        raise ValueError(f"the source and the sink must differ, but both are {source!r}")
    before = defaultdict(list)
    for tail, head in links:
        before[head].append(tail)
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError as fault:
        raise ValueError(f"the graph has a cycle: {' -> '.join(map(repr, fault.args[1]))}") from None
    reached, leads_on = {source}, {sink}
    for node in order:
        if not reached.isdisjoint(before.get(node, ())):
            reached.add(node)
    for node in reversed(order):
        if node in leads_on:
            leads_on.update(before.get(node, ()))
    inner = (reached & leads_on) - {source, sink}
    return [source, *(node for node in order if node in inner), sink]


def curve_steps(curves: Mapping[Hashable, Curve]) -> Floats:
    """The curves as bnp_pricing.energy wants them."""
    if not curves:
        return Vehicle().curves
    steps = [_steps(points, f"curves[{station!r}]") for station, points in curves.items()]
    return np.array([np.pad(own, ((0, max(map(len, steps)) - len(own)), (0, 0)), "edge") for own in steps])


def _steps(points: Curve, name: str) -> Floats:
    try:
        pairs = [(minutes, kwh) for minutes, kwh in points]
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of points (minutes, kWh), not {points!r}") from None
    table = np.array([[number(value, f"{name}: each value", signed=True) for value in pair] for pair in pairs])
    if len(table) < 2 or (np.diff(table, axis=0) <= 0).any():
        raise ValueError(f"{name} needs two or more points (minutes, kWh), and both values must rise")
    if not table[0, 1] <= 0 <= table[-1, 1]:
        raise ValueError(f"{name} must cover the level 0, but runs from {table[0, 1]:g} to {table[-1, 1]:g} kWh")
    minutes, kwh = np.diff(table, axis=0).T
    return np.column_stack((table[1:, 1], kwh / minutes))
