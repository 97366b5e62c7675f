"""Plots of a result, and the HTML page that holds them all. docs/report.md describes them."""

from bnp.report.page import write_report
from bnp.report.plots import (
    plot_activity_time,
    plot_blocks,
    plot_chargers,
    plot_costs,
    plot_electric_share,
    plot_map,
    plot_power,
    plot_progress,
    plot_soc,
)

__all__ = [
    "plot_activity_time",
    "plot_blocks",
    "plot_chargers",
    "plot_costs",
    "plot_electric_share",
    "plot_map",
    "plot_power",
    "plot_progress",
    "plot_soc",
    "write_report",
]
