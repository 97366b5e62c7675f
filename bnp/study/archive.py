"""Which stored run answers a run of the study, and what has changed since it was made."""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from bnp.study.code import Code, listed
from bnp.study.job import Columns, RunRecord
from bnp.study.names import code_of, task_of
from bnp.study.plan import Run
from bnp.study.store import Store

UNKNOWN_CODE = "made by code that was not recorded"


class Stored(NamedTuple):
    """A stored run.

    Attributes:
        key: The name of its files.
        record: Its record.
        stale: What has changed, if other code made it than the study has now.
    """

    key: str
    record: RunRecord
    stale: str = ""


class Archive:
    """The runs that are in a store now."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._code = cache(store.code)
        self._keys: dict[str, list[str]] = defaultdict(list)  # by their task
        for key in store.names():
            self._keys[task_of(key)].append(key)

    def find(self, run: Run) -> Stored | None:
        """The run as the present code made it, or else the newest that other code made."""
        if record := self._store.record(run.key):
            return Stored(key=run.key, record=record)
        keys = [*self._keys[run.name.task], run.name.former]
        records = {key: record for key in keys if (record := self._store.record(key))}
        if not records:
            return None
        newest = max(records, key=lambda key: records[key].finished)
        return Stored(key=newest, record=records[newest], stale=self._changes(newest, run.code))

    def why_missing(self, columns: Columns, record: RunRecord) -> str:
        """Why a record has no cells of this function."""
        if isinstance(record.columns.get(columns.key), str):
            return "they failed"
        earlier = [key for key in record.columns if task_of(key) == columns.function.name]
        return self._changes(earlier[-1], columns.code) if earlier else f"{columns.function.name} has yet to be called"

    def _changes(self, key: str, code: Code) -> str:
        old = self._code(code_of(key))
        return UNKNOWN_CODE if old is None else f"{listed(code.changes_since(old))} changed"
