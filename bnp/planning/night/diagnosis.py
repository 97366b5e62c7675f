"""Saying why a site's night cannot be done."""

from __future__ import annotations

import math

import numpy as np

from bnp.model.fields import clock
from bnp.model.instance import DAY_MINUTES
from bnp.planning.night.linear import relax
from bnp.planning.night.slots import Night, Stay
from bnp.planning.search import Clock

DIAGNOSIS_SECONDS = 10
CRUMB_KW = 1e-5  # by which a bound from duals may fall short of a round figure


def unready_bus(night: Night) -> str | None:
    """A bus that cannot be refilled even with the depot to itself."""
    late = [stay for stay in night.stays if not stay.fits]
    if not late:
        return None
    bus, minutes = late[0].bus, late[0].full_minutes + late[0].bus.setup_minutes
    others = f"; {len(late) - 1} more cannot be refilled either" if late[1:] else ""
    if bus.departure <= bus.arrival:
        return f"block {bus.block!r} lasts 24 hours or more, so it has no night{others}"
    takes = f"{minutes:,.1f} minutes" if minutes < 1e5 else "for ever along its charge_curve"
    stay = f"{bus.departure - bus.arrival:,.1f} minutes, from {_time(bus.arrival)} to {_time(bus.departure)}"
    return f"block {bus.block!r} needs {bus.need:,.1f} kWh, which take {takes}, but is in for {stay}{others}"


def crowded_hours(night: Night) -> str | None:
    """Hours in which the buses need more time on a plug than there is, wherever their sessions lie."""
    if not night.shares_plugs:
        return None
    opens = np.array([stay.span.start for stay in night.stays])
    closes = np.array([stay.span.stop for stay in night.stays]) + night.swap
    needs = np.array([_fewest_slots(stay) for stay in night.stays]) + night.swap
    worst = (0.0, 0, 0, 0.0)
    for start in np.unique(opens).tolist():
        ends = np.unique(np.clip(closes, start + 1, start + night.count))[:, None]
        inside = np.minimum(np.minimum(opens + needs - start, ends - closes + needs), np.minimum(needs, ends - start))
        needed = np.maximum(inside, 0).sum(axis=1)
        free = np.cumsum(np.roll(night.free, -start))[ends[:, 0] - start - 1]
        at = (needed - free).argmax()
        worst = max(worst, (needed[at] - free[at], start, ends[at, 0], free[at]))
    lack, start, end, free = worst
    if lack <= 0:
        return None
    return (
        f"from {_time(start * night.site.width)} to {_time(end * night.site.width)} the buses need at least "
        f"{(free + lack) * night.hours:,.1f} hours on a plug, and {_plugs(night)} {free * night.hours:,.1f}"
    )


def shortage(night: Night, periods: np.ndarray, clock: Clock) -> str:
    """Which limit is in the way, of a night that is proved to have no plan."""
    with clock.allowing(DIAGNOSIS_SECONDS):
        needed = relax(night, periods, clock, least_peak=True).bound
    buses = f"the {sum(bus.need for bus in night.site.buses):,.0f} kWh of the night"
    if night.limit_kw < needed < math.inf:
        least = math.floor(10 * (needed + CRUMB_KW)) / 10
        return f"grid_kw is {night.limit_kw:,g}, and {buses} need at least {least:,g} kW with the day's sessions"
    limits = (
        [f"one session a bus on {night.site.plugs} plug{'s' * (night.site.plugs != 1)}"] if night.shares_plugs else []
    )
    limits += [f"a grid_kw of {night.limit_kw:,g}"] if needed < math.inf > night.limit_kw else []
    return f"{buses} cannot be given in time with {', and '.join(limits)}"


def _fewest_slots(stay: Stay) -> int:
    least = max(stay.least_minutes, stay.bus.setup_minutes + stay.minutes[-1])
    return max(1, math.ceil(least / (stay.ends - stay.starts).max() - 1e-6))


def _plugs(night: Night) -> str:
    return "the one plug has" if night.site.plugs == 1 else f"the {night.site.plugs} plugs have"


def _time(minutes: float) -> str:
    return clock(round(minutes) % DAY_MINUTES)
