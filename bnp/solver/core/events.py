"""What a method tells its callbacks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from bnp.model.result import Progress, Result

Kind = Literal["schedule", "bound", "tick", "end"]


@dataclass(frozen=True)
class Event:
    """News of a running search."""

    kind: Kind
    """`schedule` for a cheaper schedule, `bound` for a higher bound, `tick` for neither, and `end` for the last."""
    progress: Progress
    """The cost and the bound at this moment."""
    result: Callable[[], Result]
    """Gives the checked result so far. It must be called before the callback returns."""
    stop: Callable[[], None]
    """Ends the search, as a time limit would."""
