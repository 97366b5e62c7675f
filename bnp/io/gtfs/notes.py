"""The count of what an import drops or repairs."""

from __future__ import annotations

from collections import Counter, defaultdict

MOST_NAMED = 10


class Notes:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}
        self._findings: defaultdict[str, dict[str, None]] = defaultdict(dict)

    def add(self, what: str, example: str, count: int = 1) -> None:
        """Count a case. The first one is shown."""
        self._counts[what] += count
        self._examples.setdefault(what, example)

    def name(self, what: str, finding: str) -> None:
        """Note a case that the user should look up. Each is shown, once."""
        self._findings[what][finding] = None

    def lines(self) -> list[str]:
        counted = [
            f"{what}: {count:,} ({'first: ' if count > 1 else ''}{self._examples[what]!r})"
            for what, count in self._counts.items()
        ]
        named = [
            f"{what}: {len(found):,} ({'; '.join(list(found)[:MOST_NAMED])}{'; ...' * (len(found) > MOST_NAMED)})"
            for what, found in self._findings.items()
        ]
        return sorted(counted + named)
