"""A study with what is stored of it: what is left to do, doing that, and the table."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from bnp.errors import InputError
from bnp.study.archive import Archive, Stored
from bnp.study.job import Cells, Columns, Job, RunRecord
from bnp.study.plan import Run, runs_of
from bnp.study.pools import cluster_pool, local_pool
from bnp.study.spec import LIMITS, Study
from bnp.study.store import Store
from bnp.study.table import row_of, table_text

NEW = "new"  # the reason for a run of which nothing is stored


class Experiment:
    """What is left to do of a study. Making one reads the instances and the store, and writes nothing.

    A stored run is stale if other code made it than the study has now. It is then done again under a new name.

    Args:
        study: The study, from `read_study`.
        store: Where its runs and its table are kept.
        only: Patterns that a run must all match to be started.
        retry: Whether to do the failed runs again.
        rerun: Whether to do all the chosen runs again.
        keep_stale: Whether the newest stale run stands in where the present code has made none.

    Attributes:
        runs: All the runs of the study, in its order.
        chosen: Those that match `only`.
        jobs: What is to be done, by the name under which the outcome is stored.
        reasons: How many runs are to be done, or are stale and not to be done, for each reason.
        stale: How many stale runs are done again or left out of the table.
        replaced: The names of the stored runs that will be set aside, since a job takes their name.
        uncovered: The modules that runs have imported and that their names do not cover.

    Raises:
        InputError: The study has a fault, or no run matches `only`.
    """

    def __init__(
        self,
        study: Study,
        store: Store,
        only: Sequence[str] = (),
        retry: bool = False,
        rerun: bool = False,
        keep_stale: bool = False,
    ) -> None:
        self.study = study
        self.store = store
        self.retry = retry
        self.rerun = rerun
        self.keep_stale = keep_stale
        self.runs = runs_of(study)
        self.chosen = [run for run in self.runs if run.matches(only)]
        if not self.chosen:
            raise InputError(f"--only: no run of {study.path} matches {' and '.join(map(repr, only))}")
        self.jobs: dict[str, Job] = {}
        self.reasons: Counter[str] = Counter()
        self.stale = 0
        self.replaced: list[str] = []
        self.uncovered: set[str] = set()
        self._run_of_job: dict[str, Run] = {}
        self._plan()

    def _plan(self) -> None:
        archive = Archive(self.store)
        alike: dict[str, list[Run]] = {}
        for run in self.chosen:
            if not run.case.fault:
                alike.setdefault(run.key, []).append(run)
        for runs in alike.values():
            self._plan_alike(runs, archive)
        others = {run.key: run for run in self.runs if run.key not in alike}
        for stored in map(archive.find, others.values()):
            if stored and stored.stale:
                fate = "kept" if self.keep_stale else "left out of the table by --only"
                self.reasons[f"stale and {fate}: {stored.stale}"] += 1
                self.stale += not self.keep_stale

    def _plan_alike(self, runs: list[Run], archive: Archive) -> None:
        """Add what is left to do for these equal runs."""
        stored = archive.find(runs[0])
        if stored is None:
            self._add_solve(runs, "without a readable record" if self.store.files(runs[0].key) else NEW)
        elif self.rerun:
            self._add_solve(runs, "rerun as asked")
        elif stored.stale and not self.keep_stale:
            self._add_solve(runs, f"stale: {stored.stale}")
            self.stale += 1
        elif self.retry and stored.record.figures.get("failure"):
            self._add_solve(runs, "failed before")
        else:
            self._plan_stored(runs, stored, archive)

    def _plan_stored(self, runs: list[Run], stored: Stored, archive: Archive) -> None:
        """A stored result may still lack the user's columns."""
        record = stored.record
        done = [key for key, cells in record.columns.items() if not (self.retry and isinstance(cells, str))]
        missing = tuple(columns for columns in _columns_of(runs) if columns.key not in done)
        if missing and record.has_result:
            solution = self.store.solution(stored.key)
            if not solution:
                self._add_solve(runs, "without the stored solution that the columns need")
                return
            run = runs[0]
            job = Job(instance=run.case.packed, record=record, code=run.code, columns=missing, solution=solution)
            self._add(stored.key, run, job, f"for the columns only: {archive.why_missing(missing[0], record)}")
        if stored.stale:
            self.reasons[f"stale and kept: {stored.stale}"] += 1
        self.uncovered.update(record.uncovered)

    def _add_solve(self, runs: list[Run], reason: str) -> None:
        run = runs[0]
        record = RunRecord(
            instance_hash=run.case.digest,
            settings=run.settings,
            own=run.own.description if run.own else None,
            memory_limit_mb=run.memory_limit_mb,
            code=run.code.digest,
        )
        job = Job(instance=run.case.packed, record=record, code=run.code, columns=_columns_of(runs), own=run.own)
        self._add(run.key, run, job, reason)
        if self.store.files(run.key):
            self.replaced.append(run.key)

    def _add(self, key: str, run: Run, job: Job, reason: str) -> None:
        self.jobs[key] = job
        self._run_of_job[key] = run
        self.reasons[reason] += 1

    @property
    def core_minutes(self) -> float:
        """Of the solves that are left, if each reaches a limit. A unit of work counts as a second."""
        return sum(job.threads * _limit(job) for job in self._solves) / 60

    @property
    def _solves(self) -> list[Job]:
        return [job for job in self.jobs.values() if job.solution is None]

    def summary(self) -> list[str]:
        """What is to be done, and why.

        Returns:
            Lines for the user. There is only one if all that is to be done is new.
        """
        if math.isinf(self.core_minutes):
            worst = "no time limit"
        elif any("work_limit" in job.record.settings for job in self._solves):
            worst = f"up to about {self.core_minutes:.1f} core-minutes"
        else:
            worst = f"at most {self.core_minutes:.1f} core-minutes"
        lines = [f"{len(self.chosen)} runs, {len(self.jobs)} to do, {worst}"]
        if set(self.reasons) != {NEW}:
            lines += [f"  {count} {reason}" for reason, count in self.reasons.items()]
        if self.stale:
            lines.append("stale runs stay stored, and --keep-stale uses them as they are")
        if self.replaced:
            lines.append(f"the stored runs that are replaced move to {os.path.normpath(self.store.replaced)}")
        return lines

    def run(self, width: int | None, scheduler: str | None, report: Callable[[Run, Cells], object]) -> None:
        """Do the jobs. However that ends, the table is written from the runs that are done.

        Args:
            width: The most jobs at a time, or None for as many as there are cores.
            scheduler: The address of a Dask scheduler, or None for this machine.
            report: It is called with each run and its row as soon as the run is stored.

        Raises:
            InputError: The results cannot be kept, the cluster is lost, or the code has changed since the planning.
        """
        self.store.open()
        self.store.keep_codes(job.code for job in self.jobs.values())
        self.store.keep_codes(columns.code for job in self.jobs.values() for columns in job.columns)
        most_threads = max((job.threads for job in self.jobs.values()), default=1)
        pool = local_pool(width, most_threads) if scheduler is None else cluster_pool(scheduler, width)
        with pool as started:
            self.store.set_aside(self.replaced)
            try:
                for key, outcome in started.outcomes(self.jobs):
                    self.store.keep(key, outcome)
                    self.uncovered.update(outcome.record.uncovered)
                    run = self._run_of_job[key]
                    report(run, row_of(run, Stored(key=key, record=outcome.record)) or {})
            finally:
                self.store.write_table(table_text(self.study, [row for _, row in self.rows(self.runs)]))

    def rows(self, runs: Sequence[Run]) -> list[tuple[Run, Cells]]:
        """The rows of the table, from what is stored now.

        Args:
            runs: Some of the study's runs.

        Returns:
            Those that are done, each with its cells by column.
        """
        archive = Archive(self.store)
        rows = []
        for run in runs:
            stored = archive.find(run)
            if stored and stored.stale and not self.keep_stale:
                stored = None
            if row := row_of(run, stored):
                rows.append((run, row))
        return rows


def _limit(job: Job) -> float:
    return min(job.record.settings.get(name, math.inf) for name in LIMITS)


def _columns_of(runs: list[Run]) -> tuple[Columns, ...]:
    return tuple({run.columns.key: run.columns for run in runs if run.columns}.values())


def default_csv(study: Study, quick: bool) -> Path:
    """Where a study's table goes unless the user says otherwise.

    Args:
        study: The study.
        quick: Whether its quick form runs.

    Returns:
        `NAME.csv` or `NAME.quick.csv` in the study's `results` folder.
    """
    return study.results / f"{study.path.stem}{'.quick' * quick}.csv"
