"""The numbers that steer branch-and-price. They bear on its speed, and never on the truth of a bound."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from bnp.model.fields import Amount, Count, Fraction, Record

Several = Annotated[Count, Field(ge=1, le=10**6)]
Factor = Annotated[float, Field(strict=True, ge=1e-6, le=1e3)]
Share = Annotated[float, Field(strict=True, ge=1e-3, le=1)]


class Tuning(Record):
    """docs/tuning.md says what each field does. Temperatures are shares of a typical block's cost."""

    # Which stages run
    first_order_from: Amount = 1000  # trips times trips per bus; under it, the simplex master is as quick
    parts_from_trips: Count = 20
    neighbourhoods_from_trips: Count = 60
    short_list_from_stations: Count = 25
    short_list_patience: Several = 4  # candidates that may fail to pay

    # The first-order master
    coldest: Factor = 3e-4
    hottest: Factor = 1e-3
    reach: Factor = 15.0  # in temperatures: how far a row that is missed by 1 pulls its dual in one iteration
    climb_steps: Several = 50
    root_iterations: Several = 200
    active_columns: Factor = 6.0  # for each trip
    new_columns: Factor = 0.6  # for each trip and iteration
    cells: Annotated[Count, Field(ge=1, le=1000)] = 24  # into which heuristic pricing divides the battery

    # The simplex master
    smoothing: Annotated[Fraction, Field(le=0.99)] = 0.3  # the centre's share in the duals that are priced
    box_width: Factor = 2.0  # in tenths of a typical arc's cost
    kept_columns: Several = 3  # for each trip; the master is thinned out at twice as many
    coarse_from_arcs: Count = 20_000

    # The tree
    cut_gain: Fraction = 0.02  # the share of a node's gap that a round of cuts must close to earn another
    new_candidates: Several = 55  # of strong branching: the most balanced splits without a record
    known_candidates: Count = 45  # and those with the best record
    trial_pivots: Several = 100
    pool_columns: Several = 30  # for each trip; half of the tree's pool is dropped when it is full
    lent_columns: Annotated[Count, Field(le=100)] = 7  # for each trip, from that pool to strong branching
    plain_iterations: Count = 4  # of a child that starts where its trial ended: without smoothing or heuristic pricing
    elimination_gap: Amount = 0.65  # of the gap at the last elimination of arcs: under it, another is due
    heuristic_share: Share = 0.1  # of the tree's work
    hopeful_gap: Amount = 0.1  # for each trip, in the unit of box_width: under it the tree gets most of the work
    hopeful_levels: Amount = 14.0  # of the tree, between the bound and the cost: under it, nearly all of the work

    # Dives
    dive_temperature: Factor = 7e-4
    reserve: Fraction = 0.4  # of a bus, which a dive holds back for its last blocks
    grid_reserve: Annotated[Fraction, Field(le=0.5)] = 0.18  # likewise, of a grid connection
    finish_trips: Count = 40  # left to the tree at a dive's end


DEFAULT_TUNING = Tuning()
