"""Columns that say how far a run had got at earlier moments, so that no shorter run is needed."""

from __future__ import annotations

import bnp

MOMENTS = (5, 10)  # seconds
SPACING = 1.15  # the ratio of one moment of a trace to the last


def early(instance: bnp.Instance, result: bnp.Result) -> dict[str, float | None]:
    """A run that had ended by a moment counts with its result, unless its time limit came before that moment."""
    cells: dict[str, float | None] = {}
    limit = result.settings.get("time_limit")
    for moment in MOMENTS:
        states: list[bnp.Progress | bnp.Result] = [state for state in result.history if state.seconds <= moment]
        if result.seconds is not None and result.seconds <= moment:
            states.append(result)
        state = states[-1] if states and (limit is None or limit >= moment) else None
        cells[f"cost_after_{moment}s"] = state.cost if state else None
        cells[f"gap_after_{moment}s"] = state.gap if state else None
    return cells


def trace(instance: bnp.Instance, result: bnp.Result) -> dict[str, str]:
    """The history from the first second on, as `seconds:bound:cost` with spaces between. What is unknown is nan."""
    states: list[bnp.Progress | bnp.Result] = []
    due = 1.0
    for state in result.history:
        if state.seconds >= due:
            states, due = [*states, state], SPACING * state.seconds
    points = ((state.seconds, state.lower_bound, state.cost) for state in [*states, result])
    return {"trace": " ".join(":".join("nan" if x is None else f"{x:.2f}" for x in point) for point in points)}
