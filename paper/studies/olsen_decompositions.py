"""Study 4b: the flow decompositions, beside the exact method."""

from __future__ import annotations

from paper.latex import code, escape, listing, number, percent, percent_span, span, table
from paper.runs import Row, arguments, by, first, gap, grouped, in_order, mean, published, twins, values, where

DECOMPOSITION = "setting.decomposition"
BLOCKS, KM = "electric_block_share", "electric_km_share"


def results(runs: list[Row]) -> dict[str, str]:
    flow, exact = where(runs, grid="flow"), where(runs, grid="exact")
    names, his = list(by(flow, DECOMPOSITION)), published("olsen-decompositions")
    cases = list(grouped(in_order(flow), lambda run: tuple(_setting(run).values())).values())
    shares = [shares for case in cases if len(shares := values(case, BLOCKS)) > 1]
    gains = (
        ours - max(theirs)
        for run in exact
        if (ours := run.value(BLOCKS)) is not None and (theirs := values(twins(run, flow), BLOCKS))
    )
    heads = ["timetable", r"stops \%", "rate", *(number(index + 1) for index in range(len(names))), "Olsen", r"B\&P"]
    heads += [r"\method{flow}", "Olsen", r"B\&P", *[r"\method{flow}", r"B\&P"] * 2]
    over = [(r"electric blocks \%", len(names) + 2), (r"electric km \%", 3), ("buses", 2), (r"gap \%", 2)]
    lines = [_line(case, names, first(twins(case[0], exact)), his) for case in cases]
    return {
        "limit": span(values(exact, "time_limit")),
        "names": listing(
            f"{index}~{code(name)}".replace("-", r"-\allowbreak{}") for index, name in enumerate(names, 1)
        ),
        "spread": percent(mean(max(case) - min(case) for case in shares), 1),
        "gain": percent(mean(gains), 1),
        "table": table(heads, lines, over=over),
        "shares": table([*heads[:3], *heads[-7:]], ([*line[:3], *line[-7:]] for line in lines), over=over[1:]),
    }


def _setting(run: Row) -> dict[str, str]:
    return arguments(run, "share", "kwh_per_minute")


def _line(runs: list[Row], names: list[str], exact: Row, published_rows: list[Row]) -> list[str]:
    his = where(published_rows, **_setting(runs[0]))
    in_turn = [first(runs, **{DECOMPOSITION: name}) for name in names]
    return [
        escape(runs[0]["instance"]),
        percent(runs[0].value("argument.share"), 0),
        runs[0].figure("argument.kwh_per_minute", 1),
        *(run.shown(percent(run.value(BLOCKS), 0)) for run in in_turn),
        span(values(his, "block_percent")),
        exact.shown(percent(exact.value(BLOCKS), 0)),
        percent_span(values(runs, KM)),
        span(values(his, "km_percent")),
        percent(exact.value(KM), 0),
        span(values(runs, "vehicles")),
        exact.figure("vehicles"),
        percent(gap(min(values(runs, "cost"), default=None), exact.value("lower_bound")), 3),
        exact.gap_cell,
    ]
