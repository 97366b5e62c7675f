"""From minutes per interval to sessions on named chargers, by McNaughton's wrap-around rule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from bnp.planning.depot.day import INSTANT, Day, Slot
from bnp.planning.depot.plan import Session
from bnp.planning.depot.problem import DepotProblem

Lane = list[tuple[int, float, float]]  # what one charger does in an interval: bus, minutes from its start, to


def sessions_of(
    problem: DepotProblem, day: Day, minutes: np.ndarray, usable: Sequence[int], names: Sequence[str]
) -> list[Session]:
    """Sessions that give each slot its minutes on `usable` chargers. A bus stays plugged in where it can."""
    wanted: list[dict[int, float]] = [{} for _ in day.intervals]
    slots: dict[tuple[int, int], Slot] = {}
    for slot, time in zip(day.slots, minutes.tolist()):
        if time > INSTANT:
            wanted[slot.interval][slot.bus], slots[slot.interval, slot.bus] = min(time, slot.minutes), slot

    pieces = defaultdict(list)
    plugged: dict[int, str] = {}
    first = min(range(len(wanted)), key=lambda interval: len(wanted[interval]))  # the day repeats: start when quiet
    for interval in (*range(first, len(wanted)), *range(first)):
        start, end = day.intervals[interval]
        lanes = _lanes(wanted[interval], end - start, usable[interval], plugged, wanted[(interval + 1) % len(wanted)])
        kept = {number: plugged[lane[0][0]] for number, lane in enumerate(lanes) if lane[0][0] in plugged}
        kept = {number: name for number, name in kept.items() if lanes[number][0][1] <= INSTANT}
        free, plugged = iter([name for name in names if name not in kept.values()]), {}
        for number, lane in enumerate(lanes):
            name = kept[number] if number in kept else next(free)
            for bus, since, until in lane:
                pieces[bus, name].append((slots[interval, bus].start + since, slots[interval, bus].start + until))
                if until >= end - start - INSTANT:
                    plugged[bus] = name
    sessions = [
        Session(bus=problem.buses[bus].id, charger=name, start=round(start, 8), end=round(end, 8))
        for (bus, name), spans in pieces.items()
        for start, end in _joined(spans)
    ]
    return sorted(sessions, key=lambda session: (session.charger, session.start))


def _lanes(
    wanted: Mapping[int, float], length: float, chargers: int, plugged: Collection[int], later: Collection[int]
) -> list[Lane]:
    """Fill one charger after another. A bus that does not fit is split only if no time can be left idle."""
    lanes = [[(bus, 0.0, length)] for bus, time in wanted.items() if time >= length - INSTANT][:chargers]
    left = {bus: time for bus, time in wanted.items() if time < length - INSTANT}
    spare = chargers * length - sum(wanted.values())
    split = None
    while left and len(lanes) < chargers:
        lane: Lane = []
        now = 0.0
        while left and now < length - INSTANT:
            opening = not lane
            bus = min(left, key=lambda bus: (bus != split, (bus in plugged) != opening, bus in later))
            disturbs = now + left[bus] > length + INSTANT or bus in plugged
            if lane and disturbs and length - now <= spare:
                break
            time = min(left[bus], length - now)
            lane.append((bus, now, now + time))
            now, left[bus] = now + time, left[bus] - time
            split = bus if left[bus] > INSTANT else None
            if split is None:
                del left[bus]
        spare -= length - now
        bus, since, _ = lane[-1]
        is_whole = now - since >= wanted[bus] - INSTANT
        if is_whole and bus in later and not (since == 0 and bus in plugged):
            lane[-1] = (bus, since + length - now, length)  # it runs on into the next interval
        lanes.append(lane)
    return lanes


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + 2 * INSTANT:
            start = joined.pop()[0]
        joined.append((start, end))
    return joined
