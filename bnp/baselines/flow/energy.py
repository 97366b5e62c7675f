"""What the two parts of a rotation, before a node and after it, mean for a battery."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

from bnp.baselines.blocks.plug import Plug
from bnp.baselines.flow.rotations import Drive, Place, Rotations


class Part(NamedTuple):
    kwh: float = 0.0  # used in all of it
    stretch: float = 0.0  # used between the node and the nearest station at which the bus stands
    level: float = 0.0  # before a node, the charge above `soc_min`; after it, the least that must be there
    flat: bool = False  # no battery bus can run it


class Energy:
    """An estimate to steer by: the bus charges wherever it stands at a station, and no charger is ever taken."""

    def __init__(self, rotations: Rotations) -> None:
        self.ways, battery = rotations.ways, rotations.ways.bus.battery
        self.floor, self.room = (battery.min_kwh, battery.max_kwh - battery.min_kwh) if battery else (0.0, 0.0)
        self.fresh = Part(level=battery.start_kwh - battery.min_kwh if battery else 0.0)
        self.plugs = {plug.location: plug for plug in sorted(self.ways.plugs.values(), key=self.rate)}
        self.before: dict[Drive, Part] = {}  # up to the end of a drive; the sweep keeps these current
        self.after: dict[Drive, Part] = {}  # from the start of a drive; the sweep has not reached these yet
        for chain in rotations.chains():
            self.before[chain[0]], self.after[chain[-1]] = self.fresh, Part()
            for drive, following in pairwise(chain):
                self.advance(drive, following)
            for following, drive in pairwise(reversed(chain)):
                self._retreat(drive, following)

    @staticmethod
    def rate(plug: Plug) -> float:
        """The mean kWh a minute from empty to full."""
        return plug.full / (plug.fixed or plug.minutes[-1] or math.inf)

    def plug_at(self, place: Place | None) -> Plug | None:
        return self.plugs.get(place.location) if place else None

    def advance(self, drive: Drive, following: Drive) -> None:
        part, gain = self.before[drive], self._standing_gain(drive, following)
        level = self._topped_up(self._topped_up(part.level, gain) - following.kwh, self._dwell_gain(following))
        stretch = following.kwh + (0.0 if gain else part.stretch)
        self.before[following] = Part(part.kwh + following.kwh, stretch, level, part.flat or level < 0)

    def _retreat(self, drive: Drive, following: Drive) -> None:
        part, gain = self.after[following], self._standing_gain(drive, following)
        at_end = part.level if part.level > self.room else max(0.0, part.level - gain)
        level = max(0.0, at_end + drive.kwh - self._dwell_gain(drive))
        stretch = drive.kwh + (0.0 if gain else part.stretch)
        self.after[drive] = Part(part.kwh + drive.kwh, stretch, level, level > max(self.room, self.fresh.level))

    def _topped_up(self, level: float, gain: float) -> float:
        return max(level, min(level + gain, self.room))

    def _standing_gain(self, drive: Drive, following: Drive) -> float:
        plug, minutes = self.plug_at(drive.destination), following.start - drive.end
        if plug is None or math.isinf(minutes):
            return 0.0
        if plug.fixed is not None:
            return self.room if minutes >= plug.fixed else 0.0
        return self.rate(plug) * max(0.0, minutes - plug.setup)

    def _dwell_gain(self, drive: Drive) -> float:
        dwells = drive.trip.dwells if drive.trip else ()
        plugs = ((self.ways.plugs.get(dwell.station), dwell.minutes) for dwell in dwells)
        return sum(plug.charged(self.floor, minutes) - self.floor for plug, minutes in plugs if plug)
