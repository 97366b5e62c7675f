"""What knowing the electricity prices saves, and what a smaller grid connection costs."""

from __future__ import annotations

from paper.latex import escape, number, percent, percent_span, span, table
from paper.runs import Row, above, by, first, grouped, known, mean, summary, values

KNOWS, SHARE = "argument.knows_prices", "argument.grid_share"


def results(runs: list[Row]) -> dict[str, str]:
    cities = {}
    for city, group in by((run for run in runs if run[KNOWS]), "instance").items():
        knowing = [run for run in group if run[KNOWS].lower() == "true"]
        cities[city] = [run for run in group if run not in knowing], knowing
    return {
        "saved": percent_span((saving for city in cities.values() for saving in _savings(*city)), 1),
        "prices": _prices(cities),
        "limits": _limits([run for run in runs if run[SHARE]]),
    }


def _savings(blind: list[Row], knowing: list[Row]) -> list[float]:
    """Of each seed over each."""
    changes = (above(paid, before) for paid in values(knowing, "paid") for before in values(blind, "paid"))
    return [-change for change in known(changes)]


def _prices(cities: dict[str, tuple[list[Row], list[Row]]]) -> str:
    def cells(seeds: list[Row]) -> list[str]:
        means = (number(mean(values(seeds, column))) for column in ("dearest_kwh", "paid"))
        return [summary(seeds, span(values(seeds, "vehicles"))), *means]

    def line(city: str, blind: list[Row], knowing: list[Row]) -> list[str]:
        gaps, savings = percent_span(values(knowing, "gap"), 2), percent_span(_savings(blind, knowing), 1)
        return [escape(city), *cells(blind), *cells(knowing), gaps, savings]

    heads = ["city", *["buses", "peak kWh", "paid"] * 2, r"gap \%", r"saved \%"]
    return table(heads, (line(city, *runs) for city, runs in cities.items()), over=[("blind", 3), ("with prices", 5)])


def _limits(runs: list[Row]) -> str:
    cities, rows = list(by(runs, "instance")), []
    for share, group in grouped(runs, lambda run: run.value(SHARE)).items():
        rows.append([percent(share, 0)])
        for run in (first(group, instance=city) for city in cities):
            rows[-1] += [run.figure("vehicles"), run.figure("cost"), run.gap_cell, escape(run["night_status"]) or "--"]
    heads = [r"limit \%", *["buses", "cost", r"gap \%", "night"] * len(cities)]
    return table(heads, rows, over=[(escape(city), 4) for city in cities])
