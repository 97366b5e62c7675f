"""The ways in which a bus can get from one trip to the next, and what they cost."""

from __future__ import annotations

from collections.abc import Container, Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from bnp.baselines.blocks.plan import EPS
from bnp.baselines.blocks.plug import Plug
from bnp.model.cost import leg_cost, leg_kwh
from bnp.model.instance import Deadhead, Depot, Instance, Trip, VehicleType


class Leg(NamedTuple):
    minutes: float
    kwh: float
    cost: float  # energy included


STAY = Leg(0.0, 0.0, 0.0)


class Detour(NamedTuple):
    plug: Plug
    there: Leg
    onward: Leg


class Way(NamedTuple):
    """Straight on, by way of parking, or by way of a station at which the bus stands from `opens` to `closes`."""

    cost: float  # driving, waiting and the session
    kwh: float  # used up to the station, or in all if there is none
    parks: bool = False
    plug: Plug | None = None
    onward_kwh: float = 0.0
    opens: float = 0.0
    closes: float = 0.0


class Ways:
    """For one depot and vehicle type."""

    def __init__(self, instance: Instance, depot: Depot, bus: VehicleType) -> None:
        self.instance, self.rules, self.bus, self.home = instance, instance.rules, bus, depot.location
        self.waiting = bus.cost_per_hour.waiting / 60
        served = [station for station in instance.stations if station.serves(bus) and bus.max_sessions != 0]
        self.plugs = {station.id: Plug(bus.battery, station, self.rules) for station in served if bus.battery}
        self.leg, self.detours = cache(self._leg), cache(self._detours)
        self.kwh_to_station = cache(self._kwh_to_station)
        self._trips: dict[str, Leg] = {}

    def service(self, trip: Trip) -> Leg:
        return self._trips.get(trip.id) or self._trips.setdefault(trip.id, self._priced(trip))

    def plain(self, before: Trip, after: Trip) -> list[Way]:
        """The ways without a session, cheapest first."""
        gap, ways = after.departure - before.arrival, []
        room = gap - self.rules.min_layover_minutes + EPS
        if (leg := self.leg(before.destination, after.origin)) and leg.minutes <= room:
            ways.append(Way(leg.cost + self.waiting * (gap - leg.minutes), leg.kwh))
        if self.rules.depot_returns:
            there, onward = self.leg(before.destination, self.home), self.leg(self.home, after.origin)
            if there and onward and there.minutes + onward.minutes <= room:
                parking = Way(there.cost + onward.cost, there.kwh + onward.kwh, parks=True)
                ways.insert(0 if ways and parking.cost < ways[0].cost - EPS else 1, parking)
        return ways

    def charging(self, before: Trip, after: Trip, stations: Container[str] | None = None) -> Iterator[Way]:
        """The ways with a session, from the quickest detour to the longest."""
        gap, layover = after.departure - before.arrival, self.rules.min_layover_minutes
        for plug, there, onward in self.detours(before.destination, after.origin):
            driving = there.minutes + onward.minutes
            if driving > gap - layover + EPS:
                return
            opens = before.arrival + (0.0 if there is STAY else layover + there.minutes)
            closes = after.departure - onward.minutes
            shortest = plug.setup if plug.fixed is None else plug.fixed
            if closes - opens >= shortest - EPS and (stations is None or plug.station in stations):
                cost = there.cost + onward.cost + self.rules.charge_cost
                cost += 0.0 if plug.location == self.home else self.waiting * (gap - driving)
                yield Way(cost, there.kwh, False, plug, onward.kwh, opens, closes)

    def outer(self, origin: str, destination: str, stations: Container[str] | None, most: int) -> Iterator[Detour]:
        """The quickest detours that a bus may make before its first trip or after its last."""
        away = (detour for detour in self.detours(origin, destination) if detour.plug.location != self.home)
        return islice((detour for detour in away if stations is None or detour.plug.station in stations), most)

    def _leg(self, origin: str, destination: str) -> Leg | None:
        if origin == destination:
            return STAY
        deadhead = self.instance.deadhead_between.get((origin, destination))
        return self._priced(deadhead) if deadhead else None

    def _detours(self, origin: str, destination: str) -> list[Detour]:
        legs = ((p, self.leg(origin, p.location), self.leg(p.location, destination)) for p in self.plugs.values())
        found = [Detour(plug, there, onward) for plug, there, onward in legs if there and onward]
        return sorted(found, key=lambda detour: (detour.there.minutes + detour.onward.minutes, detour.there.kwh))

    def _kwh_to_station(self, place: str) -> float:
        """To the nearest one; nothing if no deadhead leads to any."""
        return min((leg.kwh for plug in self.plugs.values() if (leg := self.leg(place, plug.location))), default=0.0)

    def _priced(self, leg: Trip | Deadhead) -> Leg:
        kwh = leg_kwh(self.bus, leg)
        return Leg(leg.minutes, kwh, leg_cost(self.bus, leg) + kwh * self.rules.energy_price)
