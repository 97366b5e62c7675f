"""The exceptions that users meet."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the file, the place and the cause."""


class IllegalSchedule(ValueError):
    """A schedule breaks a rule of the model, or a solution claims something false of its schedule."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A tail for an error message that offers the known word nearest to `word`; empty if none is near."""
    spellings = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.strip().lower(), spellings, n=1)
    return f"; did you mean {spellings[nearest[0]]!r}?" if nearest else ""
