"""Print the tables of docs/studies/tariff.md from the study's results.

python -m experiments.tariff_tables [RESULTS.csv]
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bnp.errors import InputError
from experiments.benchmark_tables import HERE, MONEY, Row, read_rows

PRICES = ("city", "scheduled", "buses", "gap", "kWh by day", "in the peak", "tariff", "demand", "paid", "saved")
LIMITS = ("city", "share of the limits", "buses", "at least", "cost", "gap", "kWh by day", "night", "with the night")


def tables(rows: Sequence[Row]) -> str:
    prices = [row for row in rows if row.get("argument.knows_prices")]
    limits = [row for row in rows if row.get("argument.grid_share")]
    if not (prices or limits):
        raise InputError("the results hold no run of experiments/studies/tariff.toml")
    machines = sorted({f"Measured on {row['processor']}, one thread a run." for row in rows if row["processor"]})
    return "\n\n".join([*machines, _table(PRICES, _prices(prices)), _table(LIMITS, map(_limit, limits))])


def _prices(rows: Sequence[Row]) -> Iterator[list[str]]:
    blind = {row["instance"]: row for row in rows if not _knows_prices(row)}
    for row in rows:
        other, saved = blind.get(row["instance"], {}), "–"
        if _knows_prices(row) and row.get("paid") and other.get("paid"):
            amount = float(other["paid"]) - float(row["paid"])
            saved = f"{amount:,.2f} ({amount / float(other['paid']):.1%})"
        kwh = [_cell(row, name, ",.0f") for name in ("day_kwh", "dearest_kwh")]
        paid = [_cell(row, name, MONEY) for name in ("paid_tariff", "paid_demand", "paid")]
        how = "with the prices" if _knows_prices(row) else "without"
        yield [row["instance"], how, _cell(row, "vehicles", ".0f"), _gap(row), *kwh, *paid, saved]


def _limit(row: Row) -> list[str]:
    fleet = [_cell(row, name, ".0f") for name in ("vehicles", "vehicles_lower_bound")]
    day = [_cell(row, "cost", MONEY), _gap(row), _cell(row, "day_kwh", ",.0f")]
    night = [row.get("night_status") or "–", _cell(row, "total_cost", MONEY)]
    return [row["instance"], _cell(row, "argument.grid_share", ".0%"), *fleet, *day, *night]


def _knows_prices(row: Row) -> bool:
    return row["argument.knows_prices"].lower() == "true"


def _gap(row: Row) -> str:
    return _cell(row, "gap", ".2%") if row["status"] == "feasible" else row["status"]


def _cell(row: Row, name: str, form: str) -> str:
    return format(float(row[name]), form) if row.get(name) else "–"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the tables of the tariff study as Markdown.")
    parser.add_argument("results", nargs="?", type=Path, default=HERE / "results/tariff.csv")
    try:
        print(tables(read_rows(parser.parse_args().results)))
    except InputError as fault:
        sys.exit(f"error: {fault}")


if __name__ == "__main__":
    main()
