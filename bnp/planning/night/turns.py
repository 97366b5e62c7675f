"""Buses take turns: each gets a session at full power on what plugs and grid the others have left."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np

from bnp.planning.night.slots import CRUMB_KWH, Charge, Night, Stay
from bnp.planning.search import Clock

Rule = Literal["cheapest", "earliest", "latest"]
ROUNDED_SESSIONS = 1000  # are placed in all the attempts at rounding a blend
RETRIES = 3  # of an order, with the buses that found no session put first


class Turns:
    """The sessions given so far, and the plugs and kWh that are left in each slot under a load of `most_kw`."""

    def __init__(self, night: Night, most_kw: float) -> None:
        self.night, self.free = night, night.free.copy()
        self.room = np.maximum(most_kw * night.hours - night.base, 0)
        self.charges: list[Charge | None] = [None] * len(night.stays)

    def book(self, number: int, charge: Charge | None) -> None:
        """Replace a bus's session."""
        stay = self.night.stays[number]
        for sign, one in ((1, self.charges[number]), (-1, charge)):
            if one:
                np.add.at(self.free, self.night.booked(stay, one.first, one.last), sign)
                np.add.at(self.room, stay.slots, sign * one.kwh)
        self.charges[number] = charge

    def best(self, stay: Stay, rule: Rule, *, or_part: bool = False) -> Charge | None:
        """A session that refills the bus. If there is none, `or_part` asks for the one that gives most."""
        night, size = self.night, stay.size
        firsts = np.arange(size if night.shares_plugs or rule != "earliest" else 1)
        taken = np.append(np.flatnonzero(self.free[night.booked(stay, 0, size)] < 1), size + night.swap)
        stops = taken[np.searchsorted(taken, firsts)] - night.swap
        shortest = stay.last_of_shortest(firsts)
        usable = stops >= np.maximum(shortest, firsts + 1)
        firsts, stops, shortest = firsts[usable], stops[usable], shortest[usable]
        if not len(firsts):
            return None

        room, opens = np.maximum(self.room[stay.slots], 0), stay.starts[firsts] + stay.bus.setup_minutes
        level, lasts, kwh = np.zeros(len(firsts)), firsts + 1, np.zeros((len(firsts), size))
        going = np.arange(len(firsts))
        for step in range(size):
            slots, before = firsts[going] + step, level[going]
            minutes = np.maximum(stay.ends[slots] - np.maximum(stay.starts[slots], opens[going]), 0)
            after = np.interp(np.interp(before, stay.kwh, stay.minutes) + minutes, stay.minutes, stay.kwh)
            kwh[going, slots] = gain = np.clip(after - before, 0, room[slots]) * (minutes > 0)
            level[going], lasts[going] = before + gain, slots + 1
            going = going[(level[going] < stay.kwh[-1] - CRUMB_KWH) & (slots + 1 < stops[going])]
            if not len(going):
                break
        is_full = level >= stay.kwh[-1] - CRUMB_KWH
        if is_full.any():
            costs = np.round(kwh @ night.site.prices[stay.slots], 6)
            score = {"cheapest": costs, "earliest": firsts, "latest": -firsts}[rule]
            pick = np.where(is_full, score, np.inf).argmin()
        elif or_part:
            pick = level.argmax()
        else:
            return None
        return Charge(int(firsts[pick]), int(max(lasts[pick], shortest[pick])), kwh[pick])

    def stretched(self) -> list[Charge]:
        """The sessions, each grown while a plug is free: a bus is moved only to make room for another."""
        night, charges = self.night, [charge for charge in self.charges if charge]
        spans, free, grew = [[charge.first, charge.last] for charge in charges], self.free.copy(), True
        while grew:
            grew = False
            for stay, span in zip(night.stays, spans):
                for end, step, slot in ((0, -1, span[0] - 1), (1, 1, span[1] + night.swap)):
                    slot = (stay.span.start + slot) % night.count
                    if 0 <= span[end] + step <= stay.size and free[slot] >= 1:
                        span[end], free[slot], grew = span[end] + step, free[slot] - 1, True
        return [Charge(first, last, charge.kwh) for (first, last), charge in zip(spans, charges)]


def on_arrival(night: Night) -> Turns:
    """First come, first served. A bus may stay short."""
    turns = Turns(night, night.limit_kw)
    for number in _by(night, "arrival"):
        turns.book(number, turns.best(night.stays[number], "earliest", or_part=True))
    return turns


def arrangements(night: Night, most_kw: float, clock: Clock) -> Iterator[Turns]:
    """Ways to refill every bus. The first rule aims at the price, and the others pack the plugs from either end."""
    rules: tuple[tuple[Rule, list[int]], ...] = (
        ("cheapest", _by(night, "departure")),
        ("latest", _by(night, "arrival")[::-1]),
        ("earliest", _by(night, "departure")),
    )
    for rule, order in rules:
        for _ in range(RETRIES):
            turns = Turns(night, most_kw)
            unserved = _serve(turns, order, rule, clock)
            if not unserved:
                _serve(turns, order, "cheapest", clock)
                yield turns
                break
            order = unserved + [number for number in order if number not in unserved]


def rounded(night: Night, blends: Sequence[Mapping[int, float]], clock: Clock) -> Iterator[Turns]:
    """Ways to refill every bus, in the order of starts that are drawn from its blend. They pack from either end."""
    rng, count = np.random.default_rng(0), len(blends)
    offsets = np.array([stay.span.start for stay in night.stays])
    lengths = np.array([stay.full_minutes / night.site.width for stay in night.stays])
    for attempt in range(min(max(2, ROUNDED_SESSIONS // count), 4 * count) if blends else 0):
        quantiles = np.resize(rng.uniform(size=count if attempt % 4 > 1 else 1), count)
        starts = offsets + [_quantile(blend, quantile) for blend, quantile in zip(blends, quantiles)]
        order = np.argsort(-(starts + lengths) if attempt % 2 else starts, kind="stable").tolist()
        turns = Turns(night, night.limit_kw)
        if not _serve(turns, order, "latest" if attempt % 2 else "earliest", clock):
            _serve(turns, order[::-1], "cheapest", clock)
            yield turns


def _quantile(blend: Mapping[int, float], share: float) -> int:
    return list(blend)[min(int(np.searchsorted(np.cumsum(list(blend.values())), share)), len(blend) - 1)]


def _serve(turns: Turns, order: Sequence[int], rule: Rule, clock: Clock) -> list[int]:
    """Give each bus its best session, or leave it the one that it has. Returns those that have none."""
    for number in order:
        if clock.left:
            old = turns.charges[number]
            turns.book(number, None)
            turns.book(number, turns.best(turns.night.stays[number], rule) or old)
    return [number for number in order if turns.charges[number] is None]


def _by(night: Night, time: str) -> list[int]:
    return sorted(range(len(night.stays)), key=lambda number: getattr(night.stays[number].bus, time))
