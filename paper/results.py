"""From the result files to results.tex and the figures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from bnp.errors import InputError
from bnp.files import replacing, write_text
from paper.runs import Row, read_runs
from paper.studies import (
    benchmarks,
    binding,
    components,
    methods,
    olsen_charging,
    olsen_decompositions,
    olsen_siting,
    overview,
    pereira,
    tariff,
    urrutia,
)

Results = Mapping[str, str | Figure]

STUDIES: dict[str, Callable[[list[Row]], Results]] = {
    "benchmarks": benchmarks.results,
    "binding": binding.results,
    "tariff": tariff.results,
    "methods": methods.results,
    "pereira": pereira.results,
    "olsen-charging": olsen_charging.results,
    "olsen-decompositions": olsen_decompositions.results,
    "olsen-siting": olsen_siting.results,
    "urrutia": urrutia.results,
    "components": components.results,
}


def collect(folder: Path, draft: bool = False) -> Results:
    """Every result by its name, STUDY.NAME. A draft does without the studies that have no file."""
    runs: dict[str, list[Row]] = {}
    for study in STUDIES:
        path = folder / f"{study}.csv"
        if path.exists():
            runs[study] = read_runs(path)
        elif not draft:
            raise InputError(
                f"{path}: there is no such file; run `bnp experiment experiments/studies/{study}.toml`, "
                "or build without it by --draft"
            )
    parts = {"all": overview.results(runs)} | {study: STUDIES[study](rows) for study, rows in runs.items()}
    return {f"{study}.{name}": result for study, part in parts.items() for name, result in part.items()}


def write(results: Results, folder: Path, draft: bool = False) -> None:
    lines = ["% Written by `python -m paper` from the result files."]
    if draft:
        lines.append(r"\renewcommand{\missingresult}[1]{\textbf{??}}")
    for name, result in results.items():
        if isinstance(result, Figure):
            stem = name.replace(".", "-")
            with replacing(folder / f"{stem}.pdf") as scratch, matplotlib.rc_context({"pdf.fonttype": 42}):
                result.savefig(scratch, metadata={"CreationDate": None})
            result = rf"\includegraphics[width=\linewidth]{{{stem}}}"
        lines.append(rf"\defineresult{{{name}}}{{{result}}}")
    write_text(folder / "results.tex", "\n".join(lines) + "\n")
