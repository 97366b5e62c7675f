"""What the `bnp plan` commands share."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from bnp.cli.exits import Exit
from bnp.cli.outputs import deliver
from bnp.errors import InputError
from bnp.files import StrPath, require_writable

Files = Mapping[Path | None, Callable[[StrPath], object]]  # how to write each; one without a path is left out
Out = Annotated[Path, typer.Option(metavar="FILE.json", help="Where to write the plan.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE.png", help="Also draw the plan: PNG, SVG or PDF.")]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="Stop with the best plan after this long.")]
Gap = Annotated[float, typer.Option(metavar="FRACTION", help="Stop this close to the bound; 0.01 is 1%.")]


def require_outputs(out: Path, plot: Path | None, *inputs: Path | None) -> None:
    from bnp.planning.figures import require_plot_name

    sources = tuple(source for source in inputs if source)
    require_writable(out, sources)
    if plot:
        require_plot_name(plot)
        require_writable(plot, sources)
        if plot.resolve() == out.resolve():
            raise InputError(f"{plot}: --out and --plot need different names")


def parse_numbers(option: str, text: str, pattern: str, example: str) -> list[str]:
    """The items of a comma-separated list. Thousands separators, which would split a number, are refused."""
    items = [item.strip() for item in text.split(",")]
    for item in items:
        if not re.fullmatch(pattern, item, re.ASCII) or re.fullmatch(r"0\d\d", item):
            raise InputError(f"{option}: cannot use {item!r}; write a list such as {example}")
    return items


@contextmanager
def about(*files: Path | None) -> Iterator[None]:
    """Name the files in an error about data that has already been read."""
    try:
        yield
    except InputError as fault:
        raise InputError(f"{', '.join(str(file) for file in files if file)}: {fault}") from None


def bound_and_gap(name: str, bound: float | None, gap: float | None) -> str:
    return f"no {name}" if bound is None else f"{name} {bound:,.2f}" + ("" if gap is None else f", gap {gap:.2%}")


def deliver_plan(status: str, reason: str | None, lines: Iterable[str], files: Files) -> None:
    """Write the files, elsewhere if need be, and print the summary's lines. Without a plan, say why and exit."""
    failure = {"infeasible": Exit.INFEASIBLE, "unknown": Exit.NO_SCHEDULE}.get(status)
    try:
        deliver("\n".join(lines) or "no plan", files)
    finally:  # it exits if a file is not in its place
        if failure:
            print(f"{status}: {reason}", file=sys.stderr)
    if failure:
        raise typer.Exit(failure)
