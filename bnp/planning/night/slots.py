"""A site's night in slots, as the search sees it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bnp.model.schedule import booked_slots
from bnp.planning.night.checker import FULL_TOLERANCE
from bnp.planning.night.plan import Bill, NightSession, NightSettings
from bnp.planning.night.sites import Bus, Site
from bnp.tolerances import METER_TOLERANCE, TIME_TOLERANCE

CRUMB_KWH = 1e-7
LENIENCE = 0.99  # the share of the checker's tolerances that a lenient night uses; the rest is for its own rounding


class Charge(NamedTuple):
    """A bus is on its plug from slot `first` of its stay until before `last`, and takes `kwh` in each slot of it."""

    first: int
    last: int
    kwh: np.ndarray


class Stay:
    """A bus's slots at the depot, and its refill as linear pieces: `lengths` in minutes at `rates` in kWh a minute."""

    def __init__(self, bus: Bus, site: Site, settings: NightSettings, spared_kwh: float) -> None:
        assert bus.curve is not None
        self.bus, self.span = bus, booked_slots(bus.arrival, bus.departure, site.width)
        numbers = np.array(self.span, dtype=int)
        self.size, self.slots = len(numbers), numbers % len(site.prices)
        self.starts = np.maximum(numbers * site.width, bus.arrival)
        self.ends = np.minimum((numbers + 1) * site.width, bus.departure)
        self.least_minutes = min(settings.min_session_minutes, bus.departure - bus.arrival)

        top = bus.curve.kwh[-1] - min(spared_kwh, bus.need / 2)
        levels = np.array([bus.kwh, *(kwh for kwh in bus.curve.kwh if bus.kwh + CRUMB_KWH < kwh < top), top])
        lengths = np.diff(np.interp(levels, bus.curve.kwh, bus.curve.minutes))
        rates = np.diff(levels) / np.maximum(lengths, 1e-12)
        bends = np.flatnonzero(~np.isclose(rates, np.roll(rates, 1), rtol=1e-7, atol=0) | (np.arange(len(rates)) == 0))
        self.lengths, self.rates = np.add.reduceat(lengths, bends), rates[bends]
        self.full_minutes = float(self.lengths.sum())
        room = bus.departure - bus.arrival - bus.setup_minutes
        self.fits = self.size > 0 and room > 0 and self.full_minutes - room <= 3 * TIME_TOLERANCE * (1 + 1 / rates[0])
        if self.fits:  # what the schedule's rounding allows to be missing is left out
            self.lengths *= min(1.0, room / self.full_minutes)
        self.minutes = np.concatenate([[0], np.cumsum(self.lengths)])
        self.kwh = np.concatenate([[0], np.cumsum(self.lengths * self.rates)])

    def flowing(self, first: int = 0, last: int | None = None) -> np.ndarray:
        """The minutes of each slot in which energy can flow, if the session has these slots."""
        minutes = np.maximum(self.ends - np.maximum(self.starts, self.starts[first] + self.bus.setup_minutes), 0)
        minutes[self.size if last is None else last :] = 0
        return minutes

    def last_of_shortest(self, first: np.ndarray) -> np.ndarray:
        """For sessions that begin in these slots, where the least session ends. Above `size` if it does not fit."""
        return np.searchsorted(self.ends, self.starts[first] + self.least_minutes - 1e-7) + 1


class Night:
    """`free` is the plugs that the day leaves in each slot, and `base` the kWh that it takes of the grid limit.

    In a lenient night a bus may leave a little short, and a slot's load may pass the limit, as the checker allows.
    """

    def __init__(self, site: Site, settings: NightSettings, *, is_lenient: bool = False) -> None:
        lenience = LENIENCE if is_lenient else 0.0
        self.site, self.count, self.hours = site, len(site.prices), site.width / 60
        self.stays = [Stay(bus, site, settings, lenience * FULL_TOLERANCE) for bus in site.buses]
        self.swap = math.ceil(settings.swap_minutes / site.width - 1e-9)
        self.limit_kw = math.inf if site.grid_kw is None else site.grid_kw + lenience * METER_TOLERANCE / self.hours
        self.base = np.minimum(site.day_kwh, self.limit_kw * self.hours)
        # A day of more than 24 hours can overlap itself beyond the limit. Then the night cannot raise the peak.
        self.peak_price = site.demand_charge if site.day_kw.max() < self.limit_kw else 0.0
        self.day_cost = float(site.prices @ site.day_kwh + (site.demand_charge - self.peak_price) * site.day_kw.max())
        plugs = math.inf if site.plugs is None else site.plugs
        self.free = np.maximum(plugs - site.day_plugs.astype(float), 0)
        wanted = np.zeros(self.count)
        for stay in self.stays:
            np.add.at(wanted, self.booked(stay, 0, stay.size), 1)
        self.shares_plugs = bool((wanted > self.free).any())

    @property
    def most_kw(self) -> float:
        """A load that no plan exceeds: the day's highest, with every bus at its full power."""
        return float(self.site.day_kw.max() + 60 * sum(stay.rates.max() for stay in self.stays))

    def booked(self, stay: Stay, first: int, last: int) -> np.ndarray:
        """The slots of the day in which a session holds a plug, with the swap after it."""
        return np.arange(stay.span.start + first, stay.span.start + last + self.swap) % self.count

    def drawn(self, charges: Sequence[Charge | None]) -> np.ndarray:
        kwh = np.zeros(self.count)
        for stay, charge in zip(self.stays, charges):
            if charge:
                np.add.at(kwh, stay.slots, charge.kwh)
        return kwh

    def bill(self, charges: Sequence[Charge | None]) -> Bill:
        site, kwh = self.site, self.drawn(charges)
        peak = float((site.day_kwh + kwh).max() / self.hours)
        missing = (stay.bus.need - (charge.kwh.sum() if charge else 0) for stay, charge in zip(self.stays, charges))
        return Bill(
            day_energy=float(site.prices @ site.day_kwh),
            night_energy=float(site.prices @ kwh),
            demand=site.demand_charge * peak,
            peak_kw=peak,
            night_kw=tuple(np.round(kwh / self.hours, 6).tolist()),
            missing_kwh=float(sum(lack for lack in missing if lack > FULL_TOLERANCE)),
        )

    def sessions(self, charges: Sequence[Charge]) -> tuple[NightSession, ...]:
        return tuple(_session(stay, charge) for stay, charge in zip(self.stays, charges))


def _session(stay: Stay, charge: Charge) -> NightSession:
    minutes, draws = stay.flowing(charge.first, charge.last), []
    kw = np.round(60 * charge.kwh / np.maximum(minutes, 1e-9), 8) * (charge.kwh > 0)
    for power, run in groupby(range(stay.size), key=kw.__getitem__):
        if power > 0:
            slots = list(run)
            draws.append((float(stay.ends[slots[0]] - minutes[slots[0]]), float(stay.ends[slots[-1]]), float(power)))
    start, end = float(stay.starts[charge.first]), float(stay.ends[charge.last - 1])
    kwh = round(float(charge.kwh.sum()), 6)
    return NightSession(block=stay.bus.block, start=start, end=end, kwh=kwh, draws=tuple(draws))
