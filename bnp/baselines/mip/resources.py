"""What a block runs out of: charge, minutes and sessions. Each is a level that must not fall below zero."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from bnp.baselines.mip.links import EPS, Link, shortest_session
from bnp.model.charging import ChargingCurve
from bnp.model.instance import Battery, Instance, Station, VehicleType
from bnp.tolerances import FULL_LEEWAY


class Resource:
    def __init__(self, start: float, use: Callable[[Link], float]) -> None:
        self.start, self.use = start, use

    def after(self, link: Link, level: float) -> float:
        """The most that is left at the link's end; negative if the link cannot be taken."""
        return level - self.use(link)

    def before(self, link: Link, level: float) -> float:
        """The least with which a link can be started so that `level` is left."""
        return level + self.use(link)


class Piece(NamedTuple):
    """A stretch of a charging curve."""

    kwh: float
    minutes_per_kwh: float


class Energy(Resource):
    """The kWh above `soc_min`, less the leeway. Sessions last as long as their link allows."""

    def __init__(self, instance: Instance, battery: Battery) -> None:
        floor = battery.min_kwh - FULL_LEEWAY.kwh
        super().__init__(battery.start_kwh - floor, lambda link: link.kwh_before + link.kwh_after)
        self.full, self.mode = battery.max_kwh - floor, instance.rules.charging
        self.overrun = FULL_LEEWAY.minutes if self.mode == "full" else 0.0  # by so much a session may miss being full
        self.shortest = [shortest_session(instance, station) for station in instance.stations]
        self.curves = [self._pieces(battery, station) for station in instance.stations]
        self.longest = [self.minutes_to_full(stop, 0.0) for stop in range(len(self.curves))]

    def _pieces(self, battery: Battery, station: Station) -> tuple[Piece, ...]:
        if self.mode == "fixed":
            return (Piece(self.full, 0.0),)
        curve = ChargingCurve.of(battery, station)
        pieces: list[Piece] = []
        for (began, low), (ended, high) in pairwise(zip(curve.minutes, curve.kwh)):
            kwh, pace = high - max(low, battery.min_kwh), (ended - began) / (high - low)
            if pieces and math.isclose(pace, pieces[-1].minutes_per_kwh, rel_tol=1e-12):
                kwh += pieces.pop().kwh
            elif not pieces:
                kwh += FULL_LEEWAY.kwh
            if kwh > 0:
                pieces.append(Piece(kwh, pace))
        return tuple(pieces)

    def flowing(self, link: Link) -> float:
        """For how many minutes of a link's session energy can flow to some purpose."""
        return min(self.flowing_between(link.stop, link.plugs_in, link.unplugs), self.longest[link.stop])

    def flowing_between(self, stop: int, start: float, end: float) -> float:
        return max(end + self.overrun - start - self.shortest[stop], 0.0)

    def minutes_to_full(self, stop: int, level: float) -> float:
        minutes = top = 0.0
        for kwh, pace in self.curves[stop]:
            top += kwh
            minutes += min(max(top - level, 0.0), kwh) * pace
        return minutes

    def charged(self, stop: int, level: float, minutes: float) -> float:
        top = 0.0
        for kwh, pace in self.curves[stop]:
            top += kwh
            if level < top:
                if (top - level) * pace > minutes:
                    return level + minutes / pace
                level, minutes = top, minutes - (top - level) * pace
        return level

    def _uncharged(self, stop: int, level: float, minutes: float) -> float:
        bottom = self.full
        for kwh, pace in reversed(self.curves[stop]):
            bottom -= kwh
            if level > bottom:
                if (level - bottom) * pace > minutes:
                    return level - minutes / pace
                level, minutes = bottom, minutes - (level - bottom) * pace
        return max(level, 0.0)

    def after(self, link: Link, level: float) -> float:
        level -= link.kwh_before
        if link.charges and level >= -EPS:
            level = self.charged(link.stop, level, self.flowing(link))
            if self.mode == "full" and level < self.full - EPS:
                return -math.inf
        return level - link.kwh_after

    def before(self, link: Link, level: float) -> float:
        level += link.kwh_after
        if link.charges and level <= self.full + EPS:
            wanted = self.full if self.mode == "full" else min(level, self.full)
            level = self._uncharged(link.stop, wanted, self.flowing(link))
        return level + link.kwh_before


def resources_of(instance: Instance, bus: VehicleType) -> list[Resource]:
    """Energy comes first, if the bus has a battery."""
    resources: list[Resource] = [Energy(instance, bus.battery)] if bus.battery else []
    if bus.max_block_minutes is not None:
        resources.append(Resource(bus.max_block_minutes + FULL_LEEWAY.connection, lambda link: link.minutes))
    if bus.max_sessions is not None and bus.battery:
        resources.append(Resource(bus.max_sessions, lambda link: float(link.charges)))
    return resources


def energy_in(resources: list[Resource]) -> Energy | None:
    return next((resource for resource in resources if isinstance(resource, Energy)), None)
