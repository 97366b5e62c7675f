"""The numbers that steer branch-and-price. They bear on its speed, and never on the truth of a bound."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from bnp.model.fields import Amount, Count, Fraction, Record

Several = Annotated[Count, Field(ge=1, le=10**6)]
Factor = Annotated[float, Field(strict=True, ge=1e-6, le=1e3)]
Share = Annotated[float, Field(strict=True, ge=1e-3, le=1)]


class Tuning(Record):
    """The parameters of the methods `branch-and-price`, `dive` and `root`. None of them can make a bound false.

    Column generation has two masters. The simplex master solves the restricted master LP. The first-order master
    maximises a smoothed Lagrangian dual function over the known columns p, with costs c_p and coefficients a_p. Apart
    from the terms for the fleet and the design variables, each of its iterations solves

        max over y of   b.y  -  n * T * log(sum over p of exp(-(c_p - a_p.y) / T))  -  |y - y0|^2 / (2 * reach * T)

    and then prices at the new duals y. Here b holds the rows' right-hand sides, n is the number of buses, and y0 are
    the duals of the last iteration. The log-sum-exp term replaces the least reduced cost, and comes closer to it as the
    temperature T falls. The last term is the proximal term. One such maximisation, by L-BFGS, is an inner solve.

    Temperatures are given as shares of the cost of a typical block. A cost unit is a tenth of the cost of a typical
    arc. A count "for each trip" is multiplied by the number of trips in the problem that is being solved.
    """

    # Which stages run

    first_order_from: Amount = 1000
    """The root is solved by the first-order master if the trips times the trips per bus are at least this many.

    On smaller instances the simplex master is as quick.
    """

    parts_from_trips: Count = 20
    """From this many trips on, an instance that decomposes into independent parts is solved part by part."""

    neighbourhoods_from_trips: Count = 60
    """From this many trips on, large neighbourhood search runs, and a short list of stations may be tried."""

    short_list_from_stations: Count = 25
    """From this many candidate stations on, the search first solves the instance with a short list of them."""

    short_list_patience: Several = 4
    """The short list is closed when this many candidates in a row have failed to improve the greedy schedule."""

    # The first-order master

    coldest: Factor = 3e-4
    """The temperature at which the root starts, unless arcs are so cheap that a lower one is needed.

    The master of a neighbourhood may also raise its temperature this far.
    """

    hottest: Factor = 1e-3
    """The highest temperature to which the root may rise while its duals are still far from their optimum."""

    reach: Factor = 15.0
    """The proximal step size. A row that is violated by 1 moves its dual by up to `reach` * T at a time."""

    climb_steps: Several = 50
    """The most L-BFGS steps in one inner solve."""

    root_iterations: Several = 200
    """The most iterations of first-order column generation in which the root approaches the LP's optimum."""

    active_columns: Factor = 6.0
    """How many columns of the pool take part in an inner solve, for each trip."""

    new_columns: Factor = 0.6
    """How many columns one round of pricing may return from a layer, for each trip.

    The number is divided by the square root of the number of layers.
    """

    cells: Annotated[Count, Field(ge=1, le=1000)] = 24
    """Into how many intervals the root's heuristic pricing divides the battery's range, to keep fewer labels."""

    # The simplex master

    smoothing: Annotated[Fraction, Field(le=0.99)] = 0.3
    """This has no effect, since the simplex master does not smooth its duals. Stored settings may still name it."""

    box_width: Factor = 2.0
    """How many cost units a dual may at first lie from the stability centre.

    This is boxstep stabilisation (Marsten, Hogan and Blankenship, 1975). The box grows when it blocks progress.
    """

    kept_columns: Several = 3
    """How many columns the restricted master keeps, for each trip. It is cut back when it has twice as many."""

    coarse_from_arcs: Count = 20_000
    """On networks with more arcs than this in all, the simplex master tries heuristic pricing before exact pricing."""

    # The tree

    cut_gain: Fraction = 0.02
    """The share of a node's gap that a round of cuts must close to count as a success, which earns another round."""

    new_candidates: Several = 55
    """How many candidates without a pseudocost strong branching evaluates. It takes the most balanced ones."""

    known_candidates: Count = 45
    """How many candidates with a pseudocost strong branching evaluates. It takes those with the best pseudocosts."""

    trial_pivots: Several = 100
    """The most dual simplex pivots for each child in the last of strong branching's three phases of evaluation.

    Each earlier phase has a third of the pivots of the next. No evaluation makes more than 1,000.
    """

    pool_columns: Several = 30
    """The size of the tree's column pool, for each trip. A full pool drops the half with the higher reduced costs."""

    lent_columns: Annotated[Count, Field(le=100)] = 7
    """How many columns of that pool are added to the LP for strong-branching evaluations, for each trip."""

    plain_iterations: Count = 4
    """For how many iterations a child skips heuristic pricing if strong branching gave it a basis."""

    elimination_gap: Amount = 0.65
    """Arcs are eliminated by reduced cost again once a node's gap is under this share of the gap at the last time."""

    heuristic_share: Share = 0.1
    """The share of the tree's work that goes to primal heuristics: its dives, and those of the user."""

    hopeful_gap: Amount = 0.1
    """The absolute gap, in cost units for each trip, under which branching is expected to close it.

    Under this gap the tree gets half of the work, and above it 4%. Large neighbourhood search gets the rest.
    """

    hopeful_levels: Amount = 14.0
    """If the gap is under `hopeful_gap` and the proof is expected to be less deep than this, the tree gets 90%.

    The expected depth is the gap divided by the median rise of the bound in the latest branchings.
    """

    # Dives

    dive_temperature: Factor = 7e-4
    """The highest temperature of the dives and neighbourhoods that improve a schedule. A small gap lowers it."""

    reserve: Fraction = 0.4
    """The fraction of a bus that a dive holds back from its LP for the last blocks. Each dive varies it at random."""

    grid_reserve: Annotated[Fraction, Field(le=0.5)] = 0.18
    """The share of each grid connection's remaining capacity that a dive holds back, unless it counts chargers."""

    finish_trips: Count = 40
    """A dive stops fixing blocks when at most this many trips are left, and solves the rest by branch-and-price."""


DEFAULT_TUNING = Tuning()
