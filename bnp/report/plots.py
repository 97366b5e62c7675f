"""The report's plots as matplotlib functions.

Each checks the result against the instance, draws on `ax` or else on a new pyplot figure, and returns the axes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes

from bnp.errors import InputError, suggestion
from bnp.model.day import Day
from bnp.model.instance import Instance
from bnp.model.result import Result
from bnp.model.schedule import Block
from bnp.report import places, timelines, totals
from bnp.report.style import BARS, CURVES, MAP, Size


def plot_blocks(
    instance: Instance, result: Result, ax: Axes | None = None, *, blocks: Iterable[str] | None = None
) -> Axes:
    """Draw a Gantt chart of the blocks.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.
        blocks: The ids of the blocks to show. None shows all of them.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        InputError: `blocks` is empty, or names a block that the schedule does not have.
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    chosen = _chosen(day, blocks)
    timelines.draw_blocks(ax := _axes(ax, timelines.blocks_size(chosen)), day, chosen)
    return ax


def plot_soc(
    instance: Instance, result: Result, ax: Axes | None = None, *, blocks: Iterable[str] | None = None
) -> Axes:
    """Draw each battery bus's state of charge over the day.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.
        blocks: The ids of the blocks to show. None shows all of them.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        InputError: `blocks` is empty, or names a block that the schedule does not have.
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    chosen = _chosen(day, blocks)
    timelines.draw_soc(ax := _axes(ax, CURVES), day, chosen)
    return ax


def plot_chargers(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw the chargers that are booked over the day at each station in use, against its limit.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    timelines.draw_chargers(ax := _axes(ax, timelines.stations_size(day)), day)
    return ax


def plot_power(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw the power in kW that flows over the day at each station in use.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    timelines.draw_power(ax := _axes(ax, timelines.stations_size(day)), day)
    return ax


def plot_costs(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw the schedule's cost by part.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    totals.draw_costs(ax := _axes(ax, BARS), day)
    return ax


def plot_activity_time(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw the hours that buses spend on trips, on deadheads, charging, parked and waiting.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    totals.draw_activity_time(ax := _axes(ax, BARS), day)
    return ax


def plot_electric_share(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw the battery buses' share of the fleet, the trips and the km.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    totals.draw_electric_share(ax := _axes(ax, BARS), day)
    return ax


def plot_progress(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw the lower bound and the best schedule's cost over the time of the search.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    totals.draw_progress(ax := _axes(ax, CURVES), day)
    return ax


def plot_map(instance: Instance, result: Result, ax: Axes | None = None) -> Axes:
    """Draw a map of the terminals, depots and stations that have coordinates.

    Args:
        instance: The instance that was solved.
        result: The result to draw.
        ax: The axes to draw on. With None, a new pyplot figure is made.

    Returns:
        The axes. If there is nothing to draw, they show a note that says why.

    Raises:
        IllegalSchedule: The schedule does not pass `bnp.check`.
    """
    day = Day(instance, result)
    places.draw_map(ax := _axes(ax, MAP), day)
    return ax


def _axes(given: Axes | None, size: Size) -> Axes:
    if given is not None:
        return given
    from matplotlib import pyplot  # chooses a backend, which the HTML page has no need of

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def _chosen(day: Day, ids: Iterable[str] | None) -> Sequence[Block]:
    if ids is None:
        return day.blocks
    known = [block.id for block in day.blocks]
    wanted = [ids] if isinstance(ids, str) else [str(name) for name in ids]
    if not wanted:
        raise InputError("blocks: names no block")
    for name in wanted:
        if name not in known:
            raise InputError(f"blocks: the schedule has no block {name!r}{suggestion(name, known)}")
    return [block for name in wanted for block in day.blocks if block.id == name]
