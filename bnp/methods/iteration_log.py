"""A monitor that keeps every iteration, for a frame, a file or a plot."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from bnp.files import StrPath, write_text
from bnp.io.cells import csv_text
from bnp.solver.core.iterations import Iteration

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class IterationLog:
    def __init__(self) -> None:
        self.iterations: list[Iteration] = []

    def __call__(self, iteration: Iteration) -> None:
        self.iterations.append(iteration)

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.iterations, columns=list(Iteration._fields))

    def write(self, path: StrPath) -> None:
        """As CSV, in which a value that is not finite is an empty cell."""
        rows = ([("" if cell in (math.inf, -math.inf) else cell) for cell in row] for row in self.iterations)
        write_text(path, csv_text([Iteration._fields, *rows]))

    def plot(self) -> Figure:
        """The LP's value, the node's bound and the best cost by iteration, and under them where the time went."""
        from matplotlib.figure import Figure

        frame = self.frame().replace([math.inf, -math.inf], math.nan)
        frame = frame[frame["part"] == frame["part"].min()].reset_index()
        figure = Figure(figsize=(8, 5.5), layout="constrained")
        values, times = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        for column, label in (("lp_value", "LP value"), ("bound", "bound of the node"), ("cost", "best schedule")):
            values.plot(frame[column], label=label, linewidth=1.2)
        late = frame[["lp_value", "bound", "cost"]][len(frame) // 10 :].astype(float)
        low, high = late.quantile(0.02).min(), late.quantile(0.98).max()
        if low < high:  # the first iterations are far off, and would flatten the rest
            values.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
        spent = frame[["master_seconds", "pricing_seconds"]].astype(float).cumsum()
        times.stackplot(frame.index, spent.T, labels=("master", "pricing"))
        values.set(ylabel="cost")
        times.set(xlabel="iteration", ylabel="seconds")
        values.legend(frameon=False)
        times.legend(frameon=False, loc="upper left")
        return figure
