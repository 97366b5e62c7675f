"""Study 1: the published benchmarks and the cities."""

from __future__ import annotations

from matplotlib.figure import Figure

from paper.latex import code, escape, listing, number, percent, span, table
from paper.progress import progress
from paper.runs import (
    NO_ROW,
    Row,
    above,
    by,
    compared,
    first,
    grouped,
    in_order,
    known,
    mean,
    out_of,
    published,
    summary,
    values,
    where,
)

SETS = {  # by grid: the title, the published file, and its columns of cost and time
    "stcp": ("STCP", "pereira", "cost", "seconds"),
    "wen-100": ("Wen", "wen", "optimum", "optimum_seconds"),
    "wen-200": ("Wen", "wen", "optimum", ""),
    "wen-500": ("Wen", "wen", "dive_cost", "dive_seconds"),
    "mdvsp-small": ("MDVSP", "mdvsp", "best_known", ""),
    "mdvsp-500": ("MDVSP", "mdvsp", "best_known", ""),
    "mdvsp-1000": ("MDVSP", "mdvsp", "best_known", ""),
    "half-hour": ("Wen", "wen", "dive_cost", "dive_seconds"),
}
LISTED = ("wen-200", "wen-500", "mdvsp-500", "mdvsp-1000", "half-hour")  # instance by instance
PLOTTED = ("wen-200", "wen-500", "cities")


def results(runs: list[Row]) -> dict[str, str | Figure]:
    cities, wen = where(runs, grid="cities"), published("wen")
    largest = max(where(runs, grid="first-schedule"), key=lambda run: run.value("trips") or 0, default=NO_ROW)
    sets = {grid: group for grid, group in by(runs, "grid").items() if grid in SETS}

    def reached(column: str) -> str:
        bounds = ((run, first(wen, instance=run["instance"]).value(column)) for run in sets.get("wen-500", []))
        return out_of(compared(run.value("lower_bound"), bound) in (0, 1) for run, bound in bounds if bound)

    return {
        "threads": span(values(runs, "threads")),
        "root-reached": reached("root_bound"),
        "final-reached": reached("final_bound"),
        "root-seconds": span(values(wen, "root_seconds")),
        "dearer": listing(
            code(run["instance"])
            for grid, group in sets.items()
            for run, cost in zip(group, _published(grid, group)[0])
            if compared(run.cost, cost) == 1 and run.is_optimal
        ),
        "city-trips": span(values(cities, "trips")),
        "city-gap": percent(max(values(cities, "gap"), default=None)),
        "city-gap-without-fixed": percent(max(values(cities, "gap_without_fixed_cost"), default=None), 1),
        "proved-200": out_of(run.is_optimal for run in sets.get("wen-200", [])),
        "proved-500": out_of(run.is_optimal for run in sets.get("mdvsp-500", [])),
        "largest-trips": largest.figure("trips"),
        "largest-seconds": largest.shown(largest.figure("first_seconds", 1)),
        "sets": _sets(sets),
        "cities": _cities(cities),
        "instances": _instances({grid: group for grid, group in sets.items() if grid in LISTED}),
        "first": _first(where(runs, grid="first-schedule")),
        "progress": progress([_middle(where(runs, grid=grid)) for grid in PLOTTED]),
    }


def _published(grid: str, runs: list[Row]) -> tuple[list[float | None], list[float | None]]:
    """The published cost and time of each run's instance."""
    _, file, cost, seconds = SETS[grid]
    rows = published(file)
    theirs = [first(rows, instance=run["instance"]) for run in runs]
    return [row.value(cost) for row in theirs], [row.value(seconds) for row in theirs]


def _sets(sets: dict[str, list[Row]]) -> str:
    def line(grid: str, runs: list[Row]) -> list[str]:
        costs, seconds = _published(grid, runs)
        signs = [compared(run.cost, cost) for run, cost in zip(runs, costs)]
        excess = known(above(run.cost, cost) for run, cost, sign in zip(runs, costs, signs) if sign == 1)
        return [
            SETS[grid][0],
            span(values(runs, "trips")),
            span(values(runs, "time_limit")),
            out_of(run.is_optimal for run in runs),
            summary(runs, percent(mean(values(runs, "gap")), 3)),
            percent(mean(values(runs, "gap_without_fixed_cost"))) if SETS[grid][0] != "MDVSP" else "--",
            number(mean(values(runs, "seconds")), 1),
            *(number(signs.count(sign)) for sign in (-1, 0, 1)),
            percent(max(excess, default=None), 4),
            number(mean(seconds)),
        ]

    heads = [
        "set",
        "trips",
        "limit s",
        "proved",
        r"gap \%",
        r"w/o fixed \%",
        "time s",
        "below",
        "equal",
        "above",
        r"worst \%",
        r"time s$^\dagger$",
    ]
    over = [("mean", 3), ("our cost", 4), ("their", 1)]
    return table(heads, (line(grid, runs) for grid, runs in sets.items()), over=over)


def _cities(runs: list[Row]) -> str:
    def cells(run: Row) -> list[str]:
        return [
            run.figure("vehicles"),
            run.figure("cost"),
            run.gap_cell,
            percent(run.value("gap_without_fixed_cost")),
            run.figure("first_seconds", 1),
            run.figure("peak_mb"),
        ]

    rows = []
    for city, pair in grouped(runs, lambda run: run["instance"].removesuffix("-tight")).items():
        plain, tight = first(pair, instance=city), first(pair, instance=f"{city}-tight")
        rows.append([escape(city), span(values(pair, "time_limit")), *cells(plain), *cells(tight)])
    heads = ["city and trips", "limit s", *["buses", "cost", r"gap \%", r"w/o fixed \%", "first s", "MB"] * 2]
    return table(heads, rows, over=[("", 6), ("tight", 6)])


def _instances(sets: dict[str, list[Row]]) -> str:
    rows = []
    for grid, runs in sets.items():
        for run, cost in zip(runs, _published(grid, runs)[0]):
            bound = run.value("lower_bound")
            left = None if run.cost is None or bound is None else run.cost - bound
            ours = [run.shown(run.figure("cost", 2)), "opt." if run.is_optimal else number(left, 1)]
            beside = number(None if run.cost is None or cost is None else run.cost - cost)
            rows.append([code(run["instance"]), *ours, run.figure("seconds"), run.figure("stat.nodes"), beside])
    return table(["instance", "cost", "open", "time s", "nodes", "over published"], rows)


def _first(runs: list[Row]) -> str:
    rows = [
        ["seconds", *(run.shown(run.figure("first_seconds", 1)) for run in runs)],
        ["MB", *(run.figure("peak_mb") for run in runs)],
    ]
    return table(["trips", *(run.figure("trips") for run in runs)], rows)


def _middle(runs: list[Row]) -> Row:
    """By size and name, so that no run is picked for how it went."""
    return in_order(runs)[len(runs) // 2] if runs else NO_ROW
