"""A study with what is stored of it: what is left to do, doing that, and the table."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from bnp.errors import InputError
from bnp.study.job import Cells, Job, RunRecord
from bnp.study.plan import Run, runs_of
from bnp.study.pools import cluster_pool, local_pool
from bnp.study.spec import Study
from bnp.study.store import Store
from bnp.study.table import row_of, table_text


class Experiment:
    def __init__(self, study: Study, store: Store, only: Sequence[str] = (), retry: bool = False) -> None:
        self.study, self.store, self.retry = study, store, retry
        self.runs = runs_of(study)
        self.chosen = [run for run in self.runs if run.matches(only)]
        if not self.chosen:
            raise InputError(f"--only: no run of {study.path} matches {' and '.join(map(repr, only))}")
        self._alike: dict[str, list[Run]] = {}
        for run in self.chosen:
            if not run.case.fault:
                self._alike.setdefault(run.key, []).append(run)
        self.jobs = {key: job for key, runs in self._alike.items() if (job := self._job(runs))}

    def _job(self, runs: list[Run]) -> Job | None:
        """What is left to do for these equal runs."""
        run = runs[0]
        functions = {other.columns.digest: other.columns for other in runs if other.columns}
        record = self.store.record(run.key)
        if record and record.has_result:
            done = [digest for digest, cells in record.columns.items() if not (self.retry and isinstance(cells, str))]
            missing = tuple(function for digest, function in functions.items() if digest not in done)
            if not missing:
                return None
            if solution := self.store.solution(run.key):
                return Job(run.case.packed, record, missing, solution)
        elif record and not (self.retry and record.figures.get("failure")):
            return None
        record = RunRecord(instance_hash=run.case.digest, settings=run.settings, memory_limit_mb=run.memory_limit_mb)
        record.own = run.own.description if run.own else None
        return Job(run.case.packed, record, tuple(functions.values()), own=run.own)

    @property
    def core_minutes(self) -> float:
        """Of the solves that are left, if each reaches its time limit."""
        solves = [job for job in self.jobs.values() if job.solution is None]
        return sum(job.threads * job.record.settings.get("time_limit", math.inf) for job in solves) / 60

    def run(self, width: int | None, scheduler: str | None, report: Callable[[Run, Cells], object]) -> None:
        """Do the jobs, `width` at a time. However that ends, the table is written from the runs that are done."""
        self.store.open()
        most_threads = max((job.threads for job in self.jobs.values()), default=1)
        pool = local_pool(width, most_threads) if scheduler is None else cluster_pool(scheduler, width)
        with pool as started:
            try:
                for key, outcome in started.outcomes(self.jobs):
                    self.store.keep(key, outcome)
                    run = self._alike[key][0]
                    report(run, row_of(run, outcome.record) or {})
            finally:
                self.store.write_table(table_text(self.study, [row for _, row in self.rows(self.runs)]))

    def rows(self, runs: Sequence[Run]) -> list[tuple[Run, Cells]]:
        """Those of the runs that are done."""
        return [(run, row) for run in runs if (row := row_of(run, self.store.record(run.key)))]


def default_csv(study: Study, quick: bool) -> Path:
    return study.results / f"{study.path.stem}{'.quick' * quick}.csv"
