"""A comparison's rows, which its text, its table and its picture share."""

from __future__ import annotations

from typing import NamedTuple


class Line(NamedTuple):
    """A method with its gap to the best bound, or a bound with its gap to the best schedule."""

    kind: str
    name: str
    status: str
    cost: float | None = None
    vehicles: int | None = None
    seconds: float | None = None
    gap: float | None = None
    note: str | None = None


def figures(line: Line) -> list[str]:
    """Cost, buses, time and gap."""
    shapes = ((line.cost, "{:,.3f}"), (line.vehicles, "{}"), (line.seconds, "{:.2f} s"), (line.gap, "{:.3%}"))
    return ["-" if value is None else shape.format(value) for value, shape in shapes]
