"""Two exact methods from level scheduling. Deviations are scaled by the number of departures, to stay whole."""

from __future__ import annotations

import heapq
import numbers
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from bnp.errors import InputError
from bnp.planning.departures.checker import check_departures
from bnp.planning.departures.plan import DeparturePlan
from bnp.signals import on_stop_signals

MOST_DEPARTURES = {"max": 100_000, "sum": 5_000}  # the assignment problem has a cost for each pair of them


def plan_departures(
    counts: Sequence[int] | Mapping[str, int], objective: Literal["max", "sum"] = "max"
) -> DeparturePlan:
    """Find the order of bus types that keeps each closest to its even share of the departures so far.

    There is no plan before the end, so SIGTERM raises KeyboardInterrupt as Ctrl-C does.

    Args:
        counts: The departures of each type, as a list or as a mapping by name.
        objective: "max" minimises the largest absolute deviation from the shares, for up to 100,000 departures. "sum"
            minimises the sum of the squared deviations, for up to 5,000.

    Returns:
        An optimal order.

    Raises:
        InputError: The objective is unknown, a count is negative or not an integer, or there are no departures or too
            many.
    """
    named = dict(counts) if isinstance(counts, Mapping) else {str(kind): count for kind, count in enumerate(counts)}
    _require_usable(named, objective)
    sizes = [int(count) for count in named.values()]
    with on_stop_signals(_give_up):
        sequence, least = _least_maximum(sizes) if objective == "max" else _least_squares(sizes)
    plan = DeparturePlan(
        criterion=objective,
        objective=least,
        lower_bound=least,
        counts=tuple(sizes),
        types=tuple(named),
        sequence=tuple(sequence),
    )
    check_departures(sizes, plan)
    return plan


def _give_up() -> None:
    raise KeyboardInterrupt


def _require_usable(counts: Mapping[str, int], objective: str) -> None:
    if objective not in MOST_DEPARTURES:
        raise InputError(f"the objective must be 'max' or 'sum', not {objective!r}")
    for name, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < 0:
            raise InputError(f"counts: type {name} needs a whole number from 0 up, not {count!r}")
    total, most = sum(counts.values()), MOST_DEPARTURES[objective]
    if not 1 <= total <= most:
        raise InputError(f"counts: add up to {total:,}; objective {objective!r} takes 1 to {most:,} departures")


def _least_maximum(counts: Sequence[int]) -> tuple[list[int], float]:
    """Steiner and Yeomans (1993): bisect on the deviation, which is always below one bus."""
    total = sum(counts)
    least = bisect_left(range(total), True, key=lambda deviation: bool(_order_within(counts, deviation)))
    return _order_within(counts, least), least / total


def _order_within(counts: Sequence[int], deviation: int) -> list[int]:
    """An order that deviates by at most `deviation` / total; empty if there is none.

    The limit gives each bus a window of positions, and earliest-deadline-first fills windows whenever anything can.
    """
    total = sum(counts)
    opening: list[list[tuple[int, int]]] = [[] for _ in range(total + 1)]
    for kind, count in enumerate(counts):
        for before in range(count):
            first = -((deviation - (before + 1) * total) // count)
            opening[max(first, 1)].append(((before * total + deviation) // count + 1, kind))
    order: list[int] = []
    waiting: list[tuple[int, int]] = []
    for position in range(1, total + 1):
        for bus in opening[position]:
            heapq.heappush(waiting, bus)
        if not waiting or waiting[0][0] < position:
            return []
        order.append(heapq.heappop(waiting)[1])
    return order


def _least_squares(counts: Sequence[int]) -> tuple[list[int], float]:
    """Kubiak and Sethi (1991): assign buses to positions.

    The j-th bus of a type with share s adds (j - st)² - (j - 1 - st)² at every position t from its own to the last.
    """
    from scipy.optimize import linear_sum_assignment

    total = sum(counts)
    kinds = np.repeat(np.arange(len(counts)), counts)
    ranks = np.concatenate([np.arange(1, count + 1) for count in counts])
    positions = np.arange(1, total + 1)
    added = np.outer(total * (2 * ranks - 1), total + 1 - positions)
    added -= np.outer(np.asarray(counts)[kinds], total * (total + 1) - positions * (positions - 1))
    buses, places = linear_sum_assignment(added - added.min(axis=1, keepdims=True))
    without_buses = sum(count**2 for count in counts) * (total * (total + 1) * (2 * total + 1) // 6)
    least = (without_buses + total * int(added[buses, places].sum())) / total**2
    return kinds[np.argsort(places)].tolist(), least
