"""Whether an instance's new runs are worse than its old ones by more than seeds explain.

Each measure x is compared as log(x + floor), so that differences far under the floor do not count. With n old and m new
runs, the new ones are worse if

    mean(new) - mean(old) > max(log SMALLEST_RATIO, DEVIATIONS * s * sqrt(1/n + 1/m)),

where s is the standard deviation between seeds, pooled over both. Three seeds may agree by chance, so s is at least the
median of that measure's deviations over the whole suite.
"""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from bnp.tolerances import optimality_tolerance
from experiments.regression.measure import Run

SMALLEST_RATIO = 1.25
DEVIATIONS = 3.0
WORK_FLOOR = 0.5
GAP_FLOOR = 5e-4
GAP_WITHOUT_SCHEDULE = 1.0


class Measure(NamedTuple):
    name: str
    value: Callable[[Run], float]  # what a run did not reach counts as its limit
    floor: float
    style: str  # of formatting

    def logarithms(self, runs: Iterable[Run]) -> list[float]:
        return [math.log(self.value(run) + self.floor) for run in runs]

    def mean(self, runs: Iterable[Run]) -> float:
        """The shifted geometric mean."""
        return max(math.exp(statistics.fmean(self.logarithms(runs))) - self.floor, 0.0)


def _work(work: float | None, run: Run) -> float:
    return run.work_limit if work is None else work


def _gap(gap: float | None) -> float:
    return GAP_WITHOUT_SCHEDULE if gap is None else gap


MEASURES = (
    Measure(name="first schedule", value=lambda run: _work(run.first_work, run), floor=WORK_FLOOR, style=".2f"),
    Measure(name="early gap", value=lambda run: _gap(run.early_gap), floor=GAP_FLOOR, style=".3%"),
    Measure(name="final gap", value=lambda run: _gap(run.final_gap), floor=GAP_FLOOR, style=".3%"),
    Measure(name="proof", value=lambda run: _work(run.proof_work, run), floor=WORK_FLOOR, style=".2f"),
)


class Change(NamedTuple):
    instance: str
    measure: Measure
    old: float
    new: float

    def __str__(self) -> str:
        style = self.measure.style
        return f"{self.instance}: {self.measure.name} from {self.old:{style}} to {self.new:{style}}"


def by_instance(runs: Iterable[Run]) -> dict[str, list[Run]]:
    grouped: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        grouped[run.instance].append(run)
    return dict(grouped)


def changes(old: Sequence[Run], new: Sequence[Run]) -> list[Change]:
    """The measures that changed, either way, by more than seeds explain. Runs at other work limits are not compared."""
    old_runs = by_instance(old)
    found = []
    for measure in MEASURES:
        deviations = [_pooled_deviation(measure.logarithms(runs)) for runs in old_runs.values()]
        usual_deviation = statistics.median(deviations) if deviations else 0.0
        for instance, after in by_instance(new).items():
            before = [run for run in old_runs.get(instance, ()) if run.work_limit == after[0].work_limit]
            if before and _differ(measure.logarithms(before), measure.logarithms(after), usual_deviation):
                found.append(
                    Change(instance=instance, measure=measure, old=measure.mean(before), new=measure.mean(after))
                )
    return sorted(found, key=lambda change: change.instance)


def _differ(old: Sequence[float], new: Sequence[float], least_deviation: float) -> bool:
    deviation = max(_pooled_deviation(old, new), least_deviation)
    standard_error = deviation * math.sqrt(1 / len(old) + 1 / len(new))
    difference = abs(statistics.fmean(new) - statistics.fmean(old))
    return difference > max(math.log(SMALLEST_RATIO), DEVIATIONS * standard_error)


def _pooled_deviation(*samples: Sequence[float]) -> float:
    squares = sum(len(sample) * statistics.pvariance(sample) for sample in samples)
    degrees_of_freedom = sum(len(sample) - 1 for sample in samples)
    return math.sqrt(squares / degrees_of_freedom) if degrees_of_freedom else 0.0


def false_bounds(runs: Iterable[Run]) -> list[str]:
    """The instances on which one run's bound exceeds the cost of another run's schedule."""
    faults = []
    for instance, own in by_instance(runs).items():
        cost = min((run.cost for run in own if run.cost is not None), default=math.inf)
        bound = max((run.lower_bound for run in own if run.lower_bound is not None), default=-math.inf)
        if bound > cost + optimality_tolerance(cost):
            faults.append(f"{instance}: a bound of {bound:,.3f} exceeds a schedule's cost of {cost:,.3f}")
    return faults
