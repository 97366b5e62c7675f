"""The order of departures, and each type's distance from its even share."""

from __future__ import annotations

from bnp.files import StrPath
from bnp.planning.departures.checker import deviations
from bnp.planning.departures.plan import DeparturePlan
from bnp.planning.figures import COLOURS, colour, figure


def plot_departures(plan: DeparturePlan, path: StrPath) -> None:
    """Draw the order of departures, and each type's deviation from its even share, into a file.

    Args:
        plan: The plan to draw.
        path: The file to write, whose name ends in `.png`, `.svg` or `.pdf`.

    Raises:
        InputError: The name has another suffix, or the file cannot be written.
    """
    total = len(plan.sequence)
    with figure(path, 9, 4.5) as drawing:
        order, drift = drawing.subplots(2, sharex=True, height_ratios=(1, 4))
        width, lines, labels = (0.86 if total <= 100 else 1.0), [], []
        for kind in sorted(set(plan.sequence)):
            places = [place for place, bus in enumerate(plan.sequence, 1) if bus == kind]
            order.broken_barh([(place - width / 2, width) for place in places], (0, 1), color=colour(kind), lw=0)
            row = [0, *deviations(plan.sequence, kind)]
            lines += drift.plot(row, color=colour(kind), marker="o" if total <= 60 else "", markersize=3)
            labels.append(f"{plan.types[kind]} ({plan.counts[kind]})")
        measure = "largest deviation" if plan.criterion == "max" else "sum of squared deviations"
        order.set_title(f"{total:,} departures: {measure} {plan.objective:.4g}, optimal")
        order.set_axis_off()
        drift.axhline(0, color="black", linewidth=0.6)
        drift.set(xlabel="departure", ylabel="buses ahead of the even share")
        drift.xaxis.get_major_locator().set_params(integer=True)
        if len(lines) <= len(COLOURS):
            drawing.legend(lines, labels, title="type (departures)", loc="outside right center")
