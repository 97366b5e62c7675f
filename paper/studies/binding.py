"""The instances on which one kind of limit binds, and the other solvers that ran on some of them."""

from __future__ import annotations

from paper.latex import code, escape, number, percent, span, table
from paper.runs import DEFAULT, Row, above, by, no_dearer, out_of, summary, twins, values, where


def results(runs: list[Row]) -> dict[str, str]:
    ours = where(runs, method=DEFAULT)
    pairs = [
        (run, other)
        for run in ours
        for other in twins(run, runs)
        if other["method"] != DEFAULT and other.value("time_limit") == run.value("time_limit")
    ]
    return {
        "no-worse": out_of(no_dearer(run.cost, other.cost) for run, other in pairs),
        "kinds": _kinds(ours),
        "peers": _peers(pairs),
    }


def _kinds(runs: list[Row]) -> str:
    def line(kind: str, group: list[Row]) -> list[str]:
        def worst(column: str) -> str:
            return summary(group, percent(max(values(group, column), default=None)))

        fleets = ((run.value("vehicles"), run.value("vehicles_lower_bound")) for run in group)
        return [
            code(kind),
            span(values(group, "trips")),
            span(values(group, "time_limit")),
            out_of(run.is_optimal for run in group),
            *map(worst, ("gap", "gap_without_fixed_cost", "gap_after_10s")),
            number(max((buses - least for buses, least in fleets if buses and least), default=None)),
        ]

    heads = ["kind", "trips", "limit s", "proved", r"gap \%", r"w/o fixed \%", r"at 10 s \%", "open buses"]
    return table(heads, (line(*kind) for kind in by(runs, "grid").items()), over=[("worst", 4)])


def _peers(pairs: list[tuple[Row, Row]]) -> str:
    rows = [
        [
            code(run["instance"]),
            escape(other["label"]),
            other.shown(percent(above(other.cost, run.cost), 3)),
            *(
                f"{one.figure(column, digits)}"
                for column, digits in (("vehicles", 0), ("seconds", 1))
                for one in (run, other)
            ),
        ]
        for run, other in pairs
    ]
    heads = ["instance", "other", r"dearer by \%", "ours", "its", "ours", "its"]
    return table(heads, rows, left=2, over=[("buses", 2), ("time s", 2)])
