"""One bus driven through its block on all days at once. Each array has an entry for each day."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bnp.model.charging import ChargingCurve
from bnp.model.cost import leg_kwh
from bnp.model.instance import DAY_MINUTES, Deadhead, Instance, Station, Trip
from bnp.model.schedule import Activity, Block
from bnp.robustness.days import ByDay, Days
from bnp.tolerances import ENERGY_TOLERANCE, TIME_TOLERANCE

FAR_BELOW_EMPTY_KWH = 1e6


class Bus:
    """Nothing starts before its planned time. A late bus gives up its layover, and its sessions end as planned.

    Afterwards `late` counts the late departures, `latest` is the worst lateness of any, `lowest_kwh` is the least that
    the battery held, and `unready` says whether the night is too short for the refill.
    """

    def __init__(self, instance: Instance, block: Block, days: Days, trip_index: Mapping[str, int]) -> None:
        self.instance, self.days, self.type = instance, days, instance.type_by_id[block.vehicle_type]
        self.battery, zeros = self.type.battery, np.zeros(days.conditions.days)
        self.now = zeros + block.activities[0].start
        self.kwh = self.lowest_kwh = zeros + (self.battery.start_kwh if self.battery else 0.0)
        self.late, self.latest, self.unready = zeros.copy(), zeros, zeros > 0

        trip, deadhead = trip_index[block.trips[0]], 2  # deadheads 1 and 2 follow a trip; 3 and 4 lead to the first
        for act in block.activities:
            self.now = np.maximum(self.now, act.start)
            if act.kind == "trip":
                trip, deadhead = trip_index[act.trip or ""], 0
                self._trip(act, instance.trips[trip], *days.drive(trip, deadhead))
            elif act.kind == "deadhead":
                deadhead += 1
                leg = instance.deadhead_between[act.origin or "", act.destination or ""]
                self._drive(leg, leg.minutes, 1.0, *days.drive(trip, deadhead))
            elif act.kind == "charge":
                is_fixed = instance.rules.charging == "fixed"
                self._session(instance.station_by_id[act.station or ""], act.start, act.end, is_fixed)
        if power_kw := instance.depot_by_id[block.depot].overnight_kw:
            self._night(power_kw, block.activities[0].start + DAY_MINUTES)

    @property
    def runs_low(self) -> np.ndarray:
        return self.lowest_kwh < (self.battery.critical_kwh if self.battery else 0.0) - ENERGY_TOLERANCE

    def _trip(self, act: Activity, trip: Trip, delay: ByDay, factor: ByDay) -> None:
        lateness = self.now - trip.departure
        self.late += lateness > self.days.conditions.late_minutes + TIME_TOLERANCE
        self.latest = np.maximum(self.latest, lateness)
        left, driven = trip.departure, 0.0
        for dwell in (trip.dwells[number] for number in act.charges_at or ()):
            self._drive(trip, dwell.arrival - left, trip.share_until(dwell) - driven, delay, factor)
            self._session(self.instance.station_by_id[dwell.station], dwell.arrival, dwell.departure, is_fixed=False)
            left, driven = dwell.departure, trip.share_until(dwell)
        self._drive(trip, trip.arrival - left, 1 - driven, delay, factor)

    def _drive(self, leg: Trip | Deadhead, minutes: float, share: float, delay: ByDay, factor: ByDay) -> None:
        """A part of a leg, planned to take `minutes` and this `share` of its energy. The heating runs on in a delay."""
        self.now = self.now + minutes * (1 + delay)
        if self.battery:
            rates = self.battery.kwh_per_hour
            heating = minutes * delay / 60 * (rates.service if isinstance(leg, Trip) else rates.deadhead)
            self.kwh = self.kwh - factor * (share * leg_kwh(self.type, leg) + heating)
            self.lowest_kwh = np.minimum(self.lowest_kwh, self.kwh)

    def _session(self, station: Station, start: float, end: float, is_fixed: bool) -> None:
        assert self.battery is not None
        if is_fixed:  # it follows no curve, so a part of its time gives that part of its energy
            part = np.clip((end - self.now + TIME_TOLERANCE) / (end - start + TIME_TOLERANCE), 0, 1)
            self.kwh = self.kwh + part * np.maximum(self.battery.max_kwh - self.kwh, 0)
        else:
            self._charge(ChargingCurve.of(self.battery, station), end - self.now - station.setup_minutes)
        self.now = np.maximum(self.now, end)

    def _night(self, power_kw: float, morning: float) -> None:
        self.unready = self.now > morning + TIME_TOLERANCE
        if self.battery:
            self._charge(ChargingCurve.overnight(self.battery, power_kw), morning - self.now + TIME_TOLERANCE)
            self.unready |= self.kwh < self.battery.start_kwh - ENERGY_TOLERANCE

    def _charge(self, curve: ChargingCurve, minutes: ByDay) -> None:
        """Below empty the curve is continued at its first power, so that a deficit is not forgiven."""
        if len(curve.kwh) > 1:
            times = (-FAR_BELOW_EMPTY_KWH * curve.minutes[1] / curve.kwh[1], *curve.minutes)
            levels = (-FAR_BELOW_EMPTY_KWH, *curve.kwh)
            self.kwh = np.maximum(self.kwh, np.interp(np.interp(self.kwh, levels, times) + minutes, times, levels))
