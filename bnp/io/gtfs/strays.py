"""Stops and points of shapes that lie where their trip cannot have been."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from bnp.io.geo import Point, km_along, straight_km
from bnp.io.gtfs.calls import Calls
from bnp.io.gtfs.distance import OFF_SHAPE_KM, Line, km_off_shape
from bnp.io.gtfs.speeds import FASTEST_KMH, is_too_fast

TOP_KMH, OFF_SHAPE_KMH = 130, 50  # in a straight line from stop to stop; the second, to a stop that the shape avoids
NEAR_KM = 2  # a shorter hop needs no time at all
FAR_KM = 10  # a terminal that is out of reach but closer than this more likely has a wrong time
UNTIMED_SECONDS = 3 * 3600  # what a hop may take if the timetable does not say
EFFORT = 0.75  # hops without times share their time by their km to this power, since long ones are driven faster
OUTLYING_KM, OUTLYING_HOPS = 5, 10  # a hop stands out if it is this long, and this many times its trip's usual one
DETOUR = 3  # a way this many times the direct one leads out and back
STRAY_END_KM = 50  # a shape that starts or ends with a step this long, away from all its stops, is astray
JUMP_STEPS, MOST_STRAY_POINTS = 20, 5  # a shape jumps if a step is this many of its usual ones


class Way:
    """A trip's calls on the map. Those without coordinates are passed over."""

    def __init__(self, calls: Calls, points: Mapping[str, Point], shape: Line | None) -> None:
        self.calls, self.shape = calls, shape
        self.at = {call: points[stop] for call, stop in enumerate(calls.stops) if stop in points}

    def km(self, one: int, other: int) -> float:
        return float(straight_km(self.at[one], self.at[other]))

    @cached_property
    def _hops(self) -> dict[tuple[int, int], float]:
        return dict(zip(pairwise(self.at), np.diff(km_along(self._points)).tolist()))

    @cached_property
    def _points(self) -> Line:
        return np.array(list(self.at.values())).reshape(-1, 2)

    @cached_property
    def _clock(self) -> Line:
        """The seconds up to each call, NaN before the first time and after the last."""
        effort = np.full(len(self.calls.stops), 0.1)
        effort[list(self.at)[1:]] += np.array(list(self._hops.values())) ** EFFORT
        return self.calls.clock(np.cumsum(effort))

    def is_out_of_reach(self, one: int, other: int, kmh: float = TOP_KMH) -> bool:
        seconds = np.nan_to_num(abs(self._clock[other] - self._clock[one]), nan=UNTIMED_SECONDS)
        return is_too_fast(self.km(one, other) - NEAR_KM, seconds, kmh)

    def leaps(self, kmh: float = TOP_KMH) -> list[tuple[int, int]]:
        """The hops from one call to the next that are too long for their time."""
        return [hop for hop, km in self._hops.items() if km > NEAR_KM and self.is_out_of_reach(*hop, kmh)]

    def outliers(self) -> set[int]:
        """The calls that are within reach, but far from all the others: off the shape, or else far out and back."""
        least = max(OUTLYING_KM, OUTLYING_HOPS * np.median(list(self._hops.values())))
        long = [hop for hop, km in self._hops.items() if km > least]
        if long and (on_shape := self._on_shape()):
            return {call for hop in long for call in hop} - on_shape
        return {out[1] for out, back in pairwise(long) if out[1] == back[0] and self._is_detour(*out, back[1])}

    def _is_detour(self, before: int, call: int, after: int) -> bool:
        return self.km(before, call) + self.km(call, after) > DETOUR * self.km(before, after)

    def strays(self, centre: Point) -> set[int]:
        """The calls that cannot be reached from the trip's most credible stretch. `centre` is that of the feed."""
        if not self.leaps(OFF_SHAPE_KMH):
            return set()
        on_shape = self._on_shape()
        order, cuts = list(self.at), [call for _, call in self.leaps()]
        stretches = [list(calls) for _, calls in groupby(order, lambda call: sum(cut <= call for cut in cuts))]
        credible = max(
            stretches,
            key=lambda calls: (len(on_shape & set(calls)), len(calls), -straight_km(self.at[calls[0]], centre)),
        )
        start = order.index(min(on_shape & set(credible), default=credible[0]))
        return {call for onward in (order[start:], order[start::-1]) for call in self._lost(onward, on_shape)}

    def _on_shape(self) -> set[int]:
        """The calls that the shape vouches for; none if it misses most, and so belongs to another trip."""
        if self.shape is None:
            return set()
        off = km_off_shape(self._points, self.shape)
        near = {call for call, km in zip(self.at, off) if km <= OFF_SHAPE_KM}
        return near if 2 * len(near) >= len(self.at) else set()

    def _lost(self, onward: list[int], on_shape: set[int]) -> Iterator[int]:
        """Walk on from a good call. Those out of reach are lost if they lie off the way, and not merely early."""
        last, skipped = onward[0], list[int]()
        for call in onward[1:]:
            kmh = OFF_SHAPE_KMH if on_shape and call != onward[-1] else TOP_KMH
            if call not in on_shape and self.is_out_of_reach(last, call, kmh):
                skipped.append(call)
                continue
            yield from (lost for lost in skipped if self._is_detour(last, lost, call))
            last, skipped = call, []
        if skipped and self.km(last, skipped[0]) > FAR_KM:
            yield from skipped


def stray_points(shape: Line, stops: Line, seconds: int) -> NDArray[np.bool_]:
    """The points that a shape jumps out to and back from, a few at most, with no stop there to serve; or a far end."""
    steps = np.diff(km_along(shape))
    usual = np.quantile(steps[steps > 0], 0.25, method="lower") if steps.any() else 0
    jump = max(1, min(JUMP_STEPS * usual, FASTEST_KMH * seconds / 3600 / 2 if seconds > 0 else np.inf))
    stray = np.zeros(len(shape), dtype=bool)
    jumps = np.flatnonzero(steps > jump)
    for out in jumps:
        for back in jumps[(jumps > out) & (jumps <= out + MOST_STRAY_POINTS)] if not stray[out] else ():
            run = slice(out + 1, back + 1)
            is_spike = min(steps[out], steps[back]) > DETOUR * straight_km(shape[out], shape[back + 1])
            if is_spike and not _serves_a_stop(shape, run, stops):
                stray[run] = True
                break
    for end in (0, -1):
        if steps[end] > max(jump, STRAY_END_KM) and (~stray).sum() > 2:
            rest = np.delete(shape[~stray], end, axis=0)
            stray[end] = km_off_shape(stops, rest).max() <= NEAR_KM
    return stray


def _serves_a_stop(shape: Line, run: slice, stops: Line) -> bool:
    """Whether some stop is much nearer to these points than to the rest of the shape."""
    to_run = straight_km(stops[:, None], shape[None, run]).min(axis=1)
    return bool((km_off_shape(stops, np.delete(shape, run, axis=0)) > to_run + OFF_SHAPE_KM).any())
