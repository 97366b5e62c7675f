"""The figure of bound and cost over time."""

from __future__ import annotations

from matplotlib.figure import Figure

from bnp.errors import InputError
from bnp.report.style import BLUE, INK
from paper.figures import panels
from paper.runs import Row

NEAR = 4  # final gaps above the cost and under the bound are shown
LEAST_SHOWN = 2e-5  # of the cost, where the gap is closed


def progress(runs: list[Row]) -> Figure:
    """A plot for each run, from its column `trace`. Both lines are measured from the final cost."""
    figure, axes = panels(*(("seconds", "" if index else "less the final cost") for index in range(len(runs))))
    for ax, run in zip(axes, runs):
        ax.set_title(run["instance"], fontsize=8, parse_math=False)
        bound = run.value("lower_bound")
        if run.cost is None or bound is None or not run["trace"]:
            continue
        for column, (label, colour) in enumerate((("bound", BLUE), ("cost", INK)), start=1):
            points = [(point[0], point[column] - run.cost) for point in _trace(run)]
            ax.step(*zip(*points), where="post", color=colour, linewidth=1.2, label=label)
        room = NEAR * max(run.cost - bound, LEAST_SHOWN * run.cost)
        ax.set(xscale="log", xlim=(1, None), ylim=(bound - run.cost - room / 2, room))
    if axes[0].lines:
        axes[0].legend(fontsize=8, frameon=False, reverse=True)
    return figure


def _trace(run: Row) -> list[tuple[float, float, float]]:
    try:
        points = (point.split(":") for point in run["trace"].split())
        return [(float(seconds), float(bound), float(cost)) for seconds, bound, cost in points]
    except ValueError:
        raise InputError(f"{run.place}: trace: is not a list of seconds:bound:cost") from None
