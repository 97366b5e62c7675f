"""The exceptions that users meet."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the file, the place and the cause."""


class IllegalSchedule(ValueError):
    """A schedule or a plan breaks a rule, or its file claims something false about it."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A tail for an error message that offers the known word nearest to `word`; empty if none is near."""
    spellings = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.strip().lower(), spellings, n=1)
    return f"; did you mean {spellings[nearest[0]]!r}?" if nearest else ""
