"""What a method tells its callbacks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from bnp.model.result import Progress, Result

Kind = Literal["schedule", "bound", "tick", "end"]


@dataclass(frozen=True)
class Event:
    kind: Kind
    progress: Progress
    result: Callable[[], Result]  # the checked result so far
    stop: Callable[[], None]
