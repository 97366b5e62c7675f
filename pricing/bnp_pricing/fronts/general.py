"""Exact dominance among long labels, which are always forward labels. Label a dominates label b if

    level(a) >= level(b),
    consumption(a) <= consumption(b) for every resource,
    the state of a allows all that the state of b allows, and
    cost(a) + the penalties of the cuts whose bit is set in a but not in b <= cost(b).

The last condition is that of Jepsen, Petersen, Spoorendonk and Pisinger (2008) for subset-row cuts.

The candidates are sorted by cost, and each is compared with the cheaper ones that have been kept. To save comparisons,
the kept labels lie in buckets by their consumption.
"""

from __future__ import annotations

from bnp_pricing.arcs import ELAPSED_TIME
from bnp_pricing.compiled import Floats, Ints, as_int64, inlined, subroutine
from bnp_pricing.extension import extend_level, extend_resources, metered_cost
from bnp_pricing.labels import (
    ARC,
    COST,
    LEVEL,
    NO_LABEL,
    PARENT,
    RESOURCES,
    STATE,
    WORKSPACE_FULL,
    Labels,
    Subproblem,
    Workspace,
    cheapest_completion,
)
from bnp_pricing.restrictions import FREE
from bnp_pricing.subset_rows import penalty_of
from bnp_pricing.tolerances import DOMINANCE_TOLERANCE, PRUNING_LEVEL_TOLERANCE, PRUNING_RESOURCE_TOLERANCE

# The number of buckets. More of them save comparisons, but each label has more of them to look into.
BUCKETS = 24

# The steps of work that are counted for extending a label, and for sorting a candidate and finding its bucket.
# Comparing two labels is one step.
STEPS_PER_EXTENSION = 6
STEPS_PER_CANDIDATE = 8

# The lists of `Workspace.indices` during the sort.
MERGED = 0  # The order after the current round of merging.
RUN_END = 1  # By sorted run, the position after its last label.

# The same lists during the dominance test.
NEWEST = 0  # By bucket, the label that was kept last.
PREVIOUS = 1  # By label, the one that was kept before it in its bucket.


@inlined
def general_front(subproblem: Subproblem, labels: Labels, node: int, workspace: Workspace) -> int:
    """Compute the node's front in the workspace. Return its size, or WORKSPACE_FULL."""
    count = _extend_to(subproblem, labels, node, workspace)
    if count <= 0:
        return count
    _sort(workspace.candidates, workspace.front, count, workspace.indices)
    return _keep_undominated(subproblem, node, workspace, count)


@subroutine
def _extend_to(subproblem: Subproblem, labels: Labels, node: int, workspace: Workspace) -> int:
    """List the extensions to `node` that pass the completion bounds. Return their number, or WORKSPACE_FULL."""
    arcs = subproblem.arcs
    direction = subproblem.direction
    vehicle = subproblem.vehicle
    opposite = subproblem.opposite
    deadlines = subproblem.deadlines
    table = labels.table
    candidates = workspace.candidates
    min_level = direction.min_level[node] - PRUNING_LEVEL_TOLERANCE
    deadlines_per_minute = 1 / deadlines.spacing
    last_deadline = deadlines.bounds.shape[1] - 1
    count = 0
    for position in range(direction.first[node], direction.first[node + 1]):
        arc = as_int64(position)  # The arcs are in the forward order.
        origin = direction.origin[arc]
        arc_cost = subproblem.reduced_cost[arc]
        cost_limit = subproblem.threshold - subproblem.completion_bound[node] - arc_cost
        if count + labels.last[origin] - labels.first[origin] > len(candidates):
            return WORKSPACE_FULL
        use = arcs.use[arc]
        minutes = arcs.charge_minutes[arc]
        need = arcs.need[arc]
        curve = arcs.curve[arc]
        # A label with no elapsed time at the arc's tail must end by `latest_end`, counted from `deadlines.earliest`.
        latest_end = 0.0
        if vehicle.timed:
            latest_end = subproblem.time[node] + vehicle.limits[ELAPSED_TIME] - arcs.resources[arc, ELAPSED_TIME]
        latest_end += PRUNING_RESOURCE_TOLERANCE - deadlines.earliest
        for label in range(labels.first[origin], labels.last[origin]):
            if table[label, COST] >= cost_limit:
                break
            workspace.steps[0] += STEPS_PER_EXTENSION
            cost = table[label, COST] + arc_cost
            level = extend_level(table[label, LEVEL], use, minutes, need, vehicle.curves, curve, is_backward=False)
            if level < min_level:
                continue
            if arcs.meter[arc] >= 0:
                cost += metered_cost(subproblem, arc, table[label, LEVEL] - use, minutes, curve)
            if vehicle.timed:
                own_end = latest_end - table[label, RESOURCES + ELAPSED_TIME]
                deadline = int(min(max(own_end * deadlines_per_minute, 0), last_deadline))
                if not cost + deadlines.bounds[node, deadline] < subproblem.threshold:
                    continue
            completion = cheapest_completion(opposite.table, opposite.first[node], opposite.last[node], level)
            if cost + completion < subproblem.threshold:
                cost += extend_resources(
                    subproblem, table, labels.bits, label, arc, node, level, candidates, workspace.bits, count
                )
            if cost + completion < subproblem.threshold:
                candidates[count, COST] = cost
                candidates[count, LEVEL] = level
                candidates[count, PARENT] = label
                candidates[count, ARC] = arc
                workspace.front[count] = count
                count += 1
    return count


@subroutine
def _precedes(candidates: Floats, one: int, other: int) -> bool:
    """Order two labels by cost. At equal cost, the one that may dominate the other comes first."""
    if abs(candidates[one, COST] - candidates[other, COST]) > DOMINANCE_TOLERANCE:
        return candidates[one, COST] < candidates[other, COST]
    levels_differ = abs(candidates[one, LEVEL] - candidates[other, LEVEL]) > DOMINANCE_TOLERANCE
    if levels_differ or candidates.shape[1] == RESOURCES:
        return candidates[one, LEVEL] >= candidates[other, LEVEL]
    return not candidates[one, RESOURCES] > candidates[other, RESOURCES]


@subroutine
def _sort(candidates: Floats, order: Ints, count: int, indices: Ints) -> None:
    """Sort `order`, which starts as 0, 1, ..., by a natural merge sort. The labels of one arc are mostly in order."""
    runs = 0
    for index in range(1, count + 1):
        if index == count or not _precedes(candidates, index - 1, index):
            indices[RUN_END, runs] = index
            runs += 1
    while runs > 1:
        start = 0
        for left_run in range(0, runs, 2):
            middle = indices[RUN_END, left_run]
            end = indices[RUN_END, min(left_run + 1, runs - 1)]
            left = start
            right = middle
            for index in range(start, end):
                if right == end or (left < middle and _precedes(candidates, order[left], order[right])):
                    indices[MERGED, index] = order[left]
                    left += 1
                else:
                    indices[MERGED, index] = order[right]
                    right += 1
            indices[RUN_END, left_run // 2] = end
            start = end
        for index in range(count):
            order[index] = indices[MERGED, index]
        runs = (runs + 1) // 2


@subroutine
def _keep_undominated(subproblem: Subproblem, node: int, workspace: Workspace, count: int) -> int:
    """Reduce the sorted candidates to the undominated ones, and return their number.

    The labels kept in a bucket form a linked list, newest first. `highest_level[label]` is the highest level in the
    list from that label on, so the search of a list ends as soon as no level that is left is high enough.
    """
    candidates = workspace.candidates
    front = workspace.front
    links = workspace.indices
    highest_level = workspace.values
    size = 0
    comparisons = 0
    for bucket in range(BUCKETS):
        links[NEWEST, bucket] = NO_LABEL
    for index in range(count):
        label = front[index]
        level = candidates[label, LEVEL]
        own_bucket = _bucket_of(subproblem, candidates, label, node)
        bucket = own_bucket
        is_dominated = False
        while bucket >= 0 and not is_dominated:
            rival = links[NEWEST, bucket]
            bucket -= 1
            while rival >= 0 and highest_level[rival] + DOMINANCE_TOLERANCE >= level and not is_dominated:
                if candidates[rival, LEVEL] + DOMINANCE_TOLERANCE >= level:
                    is_dominated = _dominates(subproblem, candidates, workspace.bits, rival, label)
                rival = links[PREVIOUS, rival]
                comparisons += 1
        if not is_dominated:
            previous = links[NEWEST, own_bucket]
            links[PREVIOUS, label] = previous
            highest_level[label] = max(level, highest_level[previous]) if previous >= 0 else level
            links[NEWEST, own_bucket] = label
            front[size] = label
            size += 1
    workspace.steps[0] += STEPS_PER_CANDIDATE * count + comparisons
    return size


@inlined
def _bucket_of(subproblem: Subproblem, candidates: Floats, label: int, node: int) -> int:
    """Choose a bucket by the label's scarcest resource. A label that has consumed no more is in no higher bucket."""
    direction = subproblem.direction
    fraction = 0.0
    for resource in range(len(direction.resource_range)):
        excess = candidates[label, RESOURCES + resource] - direction.safe_consumption[node, resource]
        fraction = max(fraction, excess / direction.resource_range[resource])
    return min(int(fraction * BUCKETS), BUCKETS - 1)


@subroutine
def _dominates(subproblem: Subproblem, candidates: Floats, bits: Ints, one: int, other: int) -> bool:
    """Return whether label `one` dominates `other`, given that its cost is no higher and its level no lower."""
    resources = subproblem.arcs.resources.shape[1]
    kinds = subproblem.arcs.kinds.shape[1]
    state = candidates[other, STATE]
    dominates = candidates[one, STATE] == state or (
        candidates[one, STATE] == FREE and subproblem.restrictions.narrower[int(state)]
    )
    for field in range(RESOURCES, RESOURCES + resources):
        consumption = candidates[one, field]
        kind_field = field + kinds
        if kind_field >= RESOURCES + resources and candidates[one, kind_field] != 0:
            # If their latest kinds differ, `one` may have to make a change that `other` avoids.
            consumption += candidates[one, kind_field] != candidates[other, kind_field]
        dominates &= consumption <= candidates[other, field] + DOMINANCE_TOLERANCE
    first_word = RESOURCES + resources + kinds
    if dominates and first_word < candidates.shape[1]:
        cost_advantage = candidates[other, COST] - candidates[one, COST] + DOMINANCE_TOLERANCE
        for field in range(first_word, candidates.shape[1]):
            set_only_in_one = bits[one, field] & ~bits[other, field]
            cost_advantage -= penalty_of(subproblem.cuts.penalty, field - first_word, set_only_in_one)
        dominates = cost_advantage >= 0
    return dominates
