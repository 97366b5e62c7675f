"""What knowing the electricity prices saves, and what a smaller grid connection costs."""

from __future__ import annotations

from paper.latex import escape, percent, percent_span, table
from paper.runs import Row, above, by, first, grouped

KNOWS, SHARE = "argument.knows_prices", "argument.grid_share"


def results(runs: list[Row]) -> dict[str, str]:
    pairs = {}
    for city, group in by((run for run in runs if run[KNOWS]), "instance").items():
        knowing = [run for run in group if run[KNOWS].lower() == "true"]
        pairs[city] = first(run for run in group if run not in knowing), first(knowing)
    return {
        "saved": percent_span((_saved(*pair) for pair in pairs.values()), 1),
        "prices": _prices(pairs),
        "limits": _limits([run for run in runs if run[SHARE]]),
    }


def _saved(blind: Row, knowing: Row) -> float | None:
    change = above(knowing.value("paid"), blind.value("paid"))
    return None if change is None else -change


def _prices(pairs: dict[str, tuple[Row, Row]]) -> str:
    def cells(run: Row) -> list[str]:
        return [run.shown(run.figure("vehicles")), run.figure("dearest_kwh"), run.figure("paid", 2)]

    rows = [
        [escape(city), *cells(blind), *cells(knowing), knowing.gap_cell, percent(_saved(blind, knowing), 1)]
        for city, (blind, knowing) in pairs.items()
    ]
    heads = ["city", *["buses", "peak kWh", "paid"] * 2, r"gap \%", r"saved \%"]
    return table(heads, rows, over=[("blind", 3), ("with prices", 5)])


def _limits(runs: list[Row]) -> str:
    cities, rows = list(by(runs, "instance")), []
    for share, group in grouped(runs, lambda run: run.value(SHARE)).items():
        rows.append([percent(share, 0)])
        for run in (first(group, instance=city) for city in cities):
            rows[-1] += [run.figure("vehicles"), run.figure("cost"), run.gap_cell, escape(run["night_status"]) or "--"]
    heads = [r"limit \%", *["buses", "cost", r"gap \%", "night"] * len(cities)]
    return table(heads, rows, over=[(escape(city), 4) for city in cities])
