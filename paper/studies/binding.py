"""The instances on which one kind of limit binds, and the other solvers that ran on some of them."""

from __future__ import annotations

from paper.latex import code, escape, number, percent, percent_span, span, table
from paper.runs import DEFAULT, Row, above, by, grouped, middle, no_dearer, out_of, summary, twins, values, where


def results(runs: list[Row]) -> dict[str, str]:
    cases = grouped(where(runs, method=DEFAULT), lambda run: (run["grid"], run["instance"], run["instance_hash"]))
    pairs = [(seeds, others) for seeds in cases.values() for others in _in_equal_time(seeds[0], runs)]
    return {
        "no-worse": out_of(no_dearer(middle(ours).cost, middle(others).cost) for ours, others in pairs),
        "kinds": _kinds([middle(seeds) for seeds in cases.values()]),
        "peers": _peers(pairs),
    }


def _in_equal_time(run: Row, runs: list[Row]) -> list[list[Row]]:
    """Each other solver's seeds on the run's instance."""
    others = (other for other in twins(run, runs) if other["method"] != DEFAULT)
    return list(by(where(others, time_limit=run["time_limit"]), "label").values())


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


def _peers(pairs: list[tuple[list[Row], list[Row]]]) -> str:
    def line(ours: list[Row], others: list[Row]) -> list[str]:
        dearer = (above(other.cost, run.cost) for run in ours for other in others)
        return [
            code(ours[0]["instance"]),
            escape(others[0]["label"]),
            number(len(others)),
            summary(others, percent_span(dearer, 3)),
            *(span(values(seeds, "vehicles")) for seeds in (ours, others)),
            *(middle(seeds).figure("seconds", 1) for seeds in (ours, others)),
        ]

    heads = ["instance", "other", "seeds", r"dearer by \%", "ours", "its", "ours", "its"]
    return table(heads, (line(*pair) for pair in pairs), left=2, over=[("buses", 2), ("time s", 2)])
