"""Checks of a caller's numbers, graphs and curves, made before the kernels see them. Every fault is a ValueError."""

from __future__ import annotations

import math
import numbers
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from bnp_pricing.arcs import Vehicle
from bnp_pricing.compiled import Floats

Curve = Sequence[tuple[float, float]]
"""The points (minutes, kWh) of a charge from empty to full."""


def checked_number(value: object, name: str, *, may_be_negative: bool = False, may_be_infinite: bool = False) -> float:
    """Return `value` as a float, which by default must be finite and not negative. Minus infinity never passes."""
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    has_valid_sign = may_be_negative or number >= 0
    has_valid_size = math.isfinite(number) or (may_be_infinite and number > 0)
    if has_valid_sign and has_valid_size:
        return number
    expected = "a number" if may_be_infinite else "a finite number"
    if not may_be_negative:
        expected += " from 0 up"
    raise ValueError(f"{name} must be {expected}, not {value!r}")


def nodes_between(links: Sequence[tuple[Hashable, Hashable]], source: Hashable, sink: Hashable) -> list[Hashable]:
    """List the source, the inner nodes of the paths from it to the sink in topological order, and the sink."""
    if source == sink:
        raise ValueError(f"the source and the sink must differ, but both are {source!r}")
    predecessors = defaultdict(list)
    for tail, head in links:
        predecessors[head].append(tail)
    try:
        order = list(TopologicalSorter(predecessors).static_order())
    except CycleError as fault:
        cycle = " -> ".join(map(repr, fault.args[1]))
        raise ValueError(f"the graph has a cycle: {cycle}") from None

    reached_from_source = {source}
    for node in order:
        if not reached_from_source.isdisjoint(predecessors.get(node, ())):
            reached_from_source.add(node)
    reaches_sink = {sink}
    for node in reversed(order):
        if node in reaches_sink:
            reaches_sink.update(predecessors.get(node, ()))
    inner = (reached_from_source & reaches_sink) - {source, sink}
    return [source, *(node for node in order if node in inner), sink]


def curve_segments(curves: Mapping[Hashable, Curve]) -> Floats:
    """Convert curves to the array that `bnp_pricing.energy` describes. A short curve repeats its last segment."""
    if not curves:
        return Vehicle().curves
    converted = [_segments(points, f"curves[{station!r}]") for station, points in curves.items()]
    longest = max(map(len, converted))
    padded = [np.pad(segments, ((0, longest - len(segments)), (0, 0)), mode="edge") for segments in converted]
    return np.array(padded)


def _segments(points: Curve, name: str) -> Floats:
    """Return the top level and the rate of each segment between two points."""
    try:
        pairs = [(minutes, kwh) for minutes, kwh in points]
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of points (minutes, kWh), not {points!r}") from None
    value_name = f"{name}: each value"
    table = np.array([[checked_number(value, value_name, may_be_negative=True) for value in pair] for pair in pairs])
    if len(table) < 2 or (np.diff(table, axis=0) <= 0).any():
        raise ValueError(f"{name} needs two or more points (minutes, kWh), and both values must rise")
    times, levels = table.T
    if not levels[0] <= 0 <= levels[-1]:
        raise ValueError(f"{name} must cover the level 0, but runs from {levels[0]:g} to {levels[-1]:g} kWh")
    rates = np.diff(levels) / np.diff(times)
    return np.column_stack((levels[1:], rates))
