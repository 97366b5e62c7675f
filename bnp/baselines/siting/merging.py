"""The savings algorithm (Olsen's Algorithm 5): start with a bus for each trip, and merge the pair that saves most."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from bnp.baselines.siting.moves import NO_STATION, best_merges, merge, replan
from bnp.baselines.siting.workshop import Workshop

PAIRS = 150_000  # rated for a list of savings: among many blocks, each tries only its neighbours in time
FEWEST_PARTNERS = 30
OFFERS = 16  # of a block, on the list
TOLERANCE = 0.01  # by which a saving may have shrunk since it was listed
MERGES_BETWEEN_REPORTS = 200


class Offer(NamedTuple):
    loss: float  # minus the saving
    rank: int  # among the block's offers
    row: int
    partner: int
    size: int  # this and the rest as they were when the offer was made
    partner_size: int
    merges: int


def construct(shop: Workshop, start: list[list[int]]) -> None:
    """Merge the blocks of `start` while that saves anything."""
    shop.load(start)
    shop.publish()
    while _merge_until_a_station_is_built(shop) or _replan(shop):
        shop.publish()


def _merge_until_a_station_is_built(shop: Workshop) -> bool:
    """Whether anything was merged. A new station changes every saving. Other merges change few, so the list holds
    each block's best ones, which are checked when they reach its top and renewed when none is left."""
    day, fleet, least = shop.day, shop.fleet, shop.least_gain
    offers: list[Offer] = []
    rows, sizes = fleet.in_use().tolist(), fleet.blocks["size"]
    built, merges = _stations_built(shop), 0

    def rate(row: int) -> None:
        savings, partners = np.full(OFFERS, least), np.full(OFFERS, -1)
        best_merges(day, fleet, row, max(FEWEST_PARTNERS, PAIRS // 2 // (len(rows) - merges)), savings, partners)
        for rank, (saving, partner) in enumerate(zip(savings.tolist(), partners.tolist())):
            if partner >= 0:
                heapq.heappush(offers, Offer(-saving, rank, row, partner, sizes[row], sizes[partner], merges))
        shop.spend()

    for row in rows:
        rate(row)
    while offers and _stations_built(shop) <= built:
        offer = heapq.heappop(offers)
        if sizes[offer.row] != offer.size:
            continue
        first, second = sorted((offer.row, offer.partner))
        still = least if offer.merges == merges else max(least, -offer.loss - TOLERANCE)
        if sizes[offer.partner] == offer.partner_size and merge(day, fleet, first, second, still, True) > still:
            merges += 1
            if merges % MERGES_BETWEEN_REPORTS == 0:
                shop.publish()
            rate(first)
        elif offer.rank == OFFERS - 1 and offer.merges < merges:
            rate(offer.row)
    return merges > 0


def _stations_built(shop: Workshop) -> int:
    return int(np.count_nonzero(shop.fleet.sites["sessions"] * shop.fleet.sites["build_cost"]))


def _replan(shop: Workshop) -> bool:
    """Let each block take a station, depot or type that has become free. Whether any did."""
    changed = False
    for row in shop.fleet.in_use():
        changed |= replan(shop.day, shop.fleet, row, NO_STATION, shop.least_gain, True) > 0
        shop.spend()
    return changed
