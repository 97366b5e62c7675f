"""Study 4c: joint against sequential siting."""

from __future__ import annotations

from paper.latex import NOTHING, code, escape, percent, percent_span, span, table
from paper.runs import (
    DEFAULT,
    Row,
    arguments,
    beats,
    first,
    gap,
    grouped,
    in_order,
    middle,
    no_dearer,
    out_of,
    published,
    values,
    where,
)

HIS_METHODS = ("sequential", "savings", "vns")
METHODS = (*HIS_METHODS, DEFAULT)


def results(runs: list[Row]) -> dict[str, str]:
    cases = grouped(in_order(runs), lambda run: tuple(arguments(run, "battery_kwh").values())).values()
    exact, his = where(runs, method=DEFAULT), published("olsen-siting")
    heads = ["timetable", "kWh", *["plan", r"gap \%"] * len(METHODS), "seq.", "sav.", "vns"]
    over = [*((code(method), 2) for method in HIS_METHODS), (r"B\&P", 2), ("Olsen's plans", len(HIS_METHODS))]
    return {
        "limit": span(values(exact, "time_limit")),
        "heuristic-seconds": span(values((run for run in runs if run["method"] != DEFAULT), "seconds")),
        "joint-cheaper": out_of(_wins(case, "vns", "sequential") for case in cases),
        "sequential-cheaper": out_of(_wins(case, "sequential", "vns") for case in cases),
        "exact-cheaper": out_of(_wins(case, DEFAULT, *HIS_METHODS) for case in cases),
        "exact-no-worse": out_of(map(_is_no_worse, cases)),
        "exact-gap": percent_span(values(exact, "gap"), 1),
        "table": table(heads, (_line(case, his) for case in cases), over=over),
    }


def _wins(case: list[Row], method: str, *others: str) -> bool:
    return beats(where(case, method=method), [run for run in case if run["method"] in others])


def _is_no_worse(case: list[Row]) -> bool:
    return all(no_dearer(middle(case, method=DEFAULT).cost, middle(case, method=his).cost) for his in HIS_METHODS)


def _line(case: list[Row], published_rows: list[Row]) -> list[str]:
    bound = max(values(where(case, method=DEFAULT), "lower_bound"), default=None)
    his, medians = where(published_rows, **arguments(case[0], "battery_kwh")), [middle(case, method=m) for m in METHODS]
    return [
        escape(case[0]["instance"]),
        case[0].figure("argument.battery_kwh"),
        *(cell for run in medians for cell in (run.shown(_plan(run)), percent(gap(run.cost, bound), 1))),
        *(_plan(first(his, method=method, charging="partial")) for method in HIS_METHODS),
    ]


def _plan(row: Row) -> str:
    return f"{row.figure('vehicles')}/{row.figure('stations')}" if row["vehicles"] else NOTHING
