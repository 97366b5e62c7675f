"""The count of what an import drops or repairs."""

from __future__ import annotations

from collections import Counter


class Notes:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, what: str, example: str, count: int = 1) -> None:
        self._counts[what] += count
        self._examples.setdefault(what, example)

    def lines(self) -> list[str]:
        return [
            f"{what}: {count:,} ({'first: ' if count > 1 else ''}{self._examples[what]!r})"
            for what, count in sorted(self._counts.items())
        ]
