"""Deadheads that the input leaves out: estimated from coordinates, or chained from the known ones."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from bnp.io.geo import straight_km
from bnp.io.places import point_of
from bnp.io.scenario import DeadheadSettings
from bnp.model.instance import Deadhead, Location

Legs = Mapping[tuple[str, str], Deadhead]


def estimated(
    locations: Iterable[Location], known: Iterable[Deadhead], sites: Collection[str], settings: DeadheadSettings
) -> list[Deadhead]:
    """Whole-minute deadheads for the pairs that are not `known`. `max_minutes` spares those to and from `sites`."""
    points = {location.id: point for location in locations if (point := point_of(location))}
    if not points or not settings.estimate:
        return []
    names, where = list(points), np.array(list(points.values()))
    km = np.round(settings.detour * straight_km(where[:, None], where[None]), 2)
    minutes = np.maximum(1, np.ceil(np.round(60 * km / settings.speed_kmh, 6)))
    wanted = ~np.eye(len(names), dtype=bool)
    if settings.max_minutes is not None:
        is_site = np.array([name in sites for name in names])
        wanted &= (minutes <= settings.max_minutes) | is_site[:, None] | is_site[None]
    listed = {(leg.origin, leg.destination) for leg in known}
    return [
        Deadhead(origin=names[i], destination=names[j], minutes=float(minutes[i, j]), km=float(km[i, j]))
        for i, j in np.argwhere(wanted).tolist()
        if (names[i], names[j]) not in listed
    ]


def quickest_chains(known: Sequence[Deadhead], ends: Collection[str]) -> list[Deadhead]:
    """For each pair of `ends`, the quickest way along known deadheads, if there is one (Floyd and Warshall)."""
    names = list(dict.fromkeys(name for leg in known for name in (leg.origin, leg.destination)))
    index = {name: number for number, name in enumerate(names)}
    minutes, km = np.full((2, len(names), len(names)), np.inf)
    for leg in known:
        pair = index[leg.origin], index[leg.destination]
        minutes[pair], km[pair] = leg.minutes, leg.km
    for via in range(len(names)):
        chained = minutes[:, via, None] + minutes[via]
        quicker = chained < minutes - 1e-9
        minutes, km = np.where(quicker, chained, minutes), np.where(quicker, km[:, via, None] + km[via], km)
    return [
        Deadhead(origin=names[i], destination=names[j], minutes=float(minutes[i, j]), km=round(float(km[i, j]), 3))
        for i, j in np.argwhere(np.isfinite(minutes)).tolist()
        if i != j and names[i] in ends and names[j] in ends
    ]
