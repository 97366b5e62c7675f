"""Columns that say how far a run had got after a few seconds, so that no shorter run is needed."""

from __future__ import annotations

import bnp

MOMENTS = (5, 10)  # seconds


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
