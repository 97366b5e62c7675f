"""A monitor that keeps every iteration, for a frame, a file or a plot."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from bnp.files import StrPath, write_text
from bnp.io.cells import csv_text
from bnp.lazy import LazyModule
from bnp.solver.core.iterations import Iteration

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib import figure
else:
    pd = LazyModule("pandas")
    figure = LazyModule("matplotlib.figure")

# The first iterations lie far from the optimum and would flatten the rest, so the cost axis is fitted without them.
EARLY_PART = 10  # one in this many iterations counts as early
LOW_QUANTILE = 0.02  # the axis spans the later values between these two quantiles
HIGH_QUANTILE = 0.98
AXIS_PADDING = 0.1  # and this share of their range more on each side

CURVE_LABELS = {"lp_value": "LP value", "bound": "bound of the node", "cost": "best schedule"}


class IterationLog:
    """A monitor that keeps every iteration of column generation. Pass it as `Extensions(monitors=[log])`."""

    def __init__(self) -> None:
        self.iterations: list[Iteration] = []
        """The iterations so far, in the order in which they ended."""

    def __call__(self, iteration: Iteration) -> None:
        """Keep an iteration. The solver calls this.

        Args:
            iteration: The iteration that has just ended.
        """
        self.iterations.append(iteration)

    def frame(self) -> pd.DataFrame:
        """The log as a pandas frame.

        Returns:
            A row for each iteration, and a column for each field of `Iteration`.
        """
        return pd.DataFrame(self.iterations, columns=list(Iteration._fields))

    def write(self, path: StrPath) -> None:
        """Write the log as CSV, with the columns of `frame`. An infinite value becomes an empty cell.

        Args:
            path: The file to write.

        Raises:
            InputError: The file cannot be written.
        """
        rows = []
        for iteration in self.iterations:
            rows.append(["" if value in (math.inf, -math.inf) else value for value in iteration])
        write_text(path, csv_text([Iteration._fields, *rows]))

    def plot(self) -> figure.Figure:
        """Plot the convergence of column generation.

        Only the lowest `part` in the log is shown. That is the whole instance, if it was searched as one.

        Returns:
            A Matplotlib figure with two panels over the iterations. The upper one has the LP's value, the node's bound
            and the best schedule's cost. The lower one has the seconds spent so far in the master and in pricing.
        """
        frame = self.frame().replace([math.inf, -math.inf], math.nan)
        frame = frame[frame["part"] == frame["part"].min()].reset_index()
        plot = figure.Figure(figsize=(8, 5.5), layout="constrained")
        cost_axes, time_axes = plot.subplots(nrows=2, sharex=True, height_ratios=(3, 1))

        for column, label in CURVE_LABELS.items():
            cost_axes.plot(frame[column], label=label, linewidth=1.2)
        later_values = frame[list(CURVE_LABELS)][len(frame) // EARLY_PART :].astype(float)
        low = later_values.quantile(LOW_QUANTILE).min()
        high = later_values.quantile(HIGH_QUANTILE).max()
        if low < high:
            padding = AXIS_PADDING * (high - low)
            cost_axes.set_ylim(low - padding, high + padding)
        cost_axes.set(ylabel="cost")
        cost_axes.legend(frameon=False)

        seconds = frame[["master_seconds", "pricing_seconds"]].astype(float).cumsum()
        time_axes.stackplot(frame.index, seconds.T, labels=("master", "pricing"))
        time_axes.set(xlabel="iteration", ylabel="seconds")
        time_axes.legend(frameon=False, loc="upper left")
        return plot
