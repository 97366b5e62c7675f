"""Forward labelling: the exact search."""

from __future__ import annotations

import numpy as np

from bnp_pricing.compiled import Floats, lean_kernel
from bnp_pricing.completion import DEADLINES, ByDeadline
from bnp_pricing.energy import LEVEL_TOLERANCE, charged
from bnp_pricing.graph import RESOURCE_TOLERANCE, Graph
from bnp_pricing.labels import (
    ARC,
    COST,
    LEVEL,
    PARENT,
    RESOURCES,
    STATE,
    Labels,
    Scratch,
    add_resources,
    covers,
    merge,
    merge_counted,
    merge_plain,
    store,
)
from bnp_pricing.restrictions import FREE, REFUSED, Restrictions, next_state

COMPARISONS_PER_STEP = 4


@lean_kernel
def label_forward(
    graph: Graph,
    reduced_cost: Floats,
    to_go: Floats,
    by_deadline: ByDeadline,
    below: float,
    rules: Restrictions,
    slack: Floats,
    labels: Labels,
    scratch: Scratch,
    node: int,
    most_steps: int,
) -> tuple[int, int]:
    """Label the nodes from `node` on, keeping every undominated path that may end with a cost under `below`.

    The sink keeps the cheapest label of each of its arcs. Returns the first node that is not labelled and the steps
    taken: it stops early after `most_steps`, and when `labels` or `scratch` is full.
    """
    arcs, curves, allowance, sink = graph.arcs, graph.curves, graph.allowance, len(graph.time) - 1
    table, first, last = labels
    trial, front, merged, highest = scratch
    after, narrower, resources, kinds = rules.after, rules.narrower, arcs.resources, arcs.kinds
    plain, level_slack = len(narrower) == 1 and len(slack) == RESOURCES, slack[LEVEL]
    counted = graph.counted and len(narrower) == 1 and not graph.timed
    most_used = int(graph.limits[0] + RESOURCE_TOLERANCE) if counted else -1
    steps = 0
    while node <= sink and steps < most_steps:
        size = end = 0
        for arc in range(graph.first_in[node], graph.first_in[node + 1]):
            tail, fresh, rival = arcs.tail[arc], end, 0
            ceiling = below - to_go[node] - reduced_cost[arc]
            if first[tail] == last[tail] or not table[first[tail], COST] < ceiling:
                continue
            if end + last[tail] - first[tail] > len(trial):
                return node, steps
            use, minutes = arcs.use[arc], arcs.charge_minutes[arc]
            need = max(arcs.need[arc], graph.reserve[node]) - LEVEL_TOLERANCE
            extra, covered = reduced_cost[arc], -np.inf
            for used in range(most_used + 1):
                highest[used] = -np.inf
            for label in range(first[tail], last[tail]):
                if table[label, COST] >= ceiling:
                    break
                steps += 1
                cost, level, state = table[label, COST] + extra, table[label, LEVEL] - use, FREE
                if level < -LEVEL_TOLERANCE:
                    continue
                if minutes > 0:
                    level = charged(curves, arcs.curve[arc], level, minutes)
                if level < need:
                    continue
                if plain and node < sink:  # most labels lose to their neighbour in the front, which spares the merge
                    while rival < size and trial[front[rival], COST] <= cost:
                        covered, rival = trial[front[rival], LEVEL] + level_slack, rival + 1
                    if level <= covered:
                        continue
                elif counted and node < sink:  # likewise, with the highest level for each amount used
                    while rival < size and trial[front[rival], COST] <= cost:
                        for used in range(int(trial[front[rival], RESOURCES]), most_used + 1):
                            highest[used] = max(highest[used], trial[front[rival], LEVEL] + level_slack)
                        rival += 1
                    amount = trial[end, RESOURCES] = table[label, RESOURCES] + resources[arc, 0]
                    if amount > allowance[node, 0] + RESOURCE_TOLERANCE or level <= highest[int(amount)]:
                        continue
                else:
                    state = int(table[label, STATE])
                    for row in range(arcs.first_row[arc], arcs.last_row[arc]):
                        state = next_state(after, state, row)
                    feasible = state != REFUSED
                    feasible &= rules.may_end[state] if node == sink else graph.time[node] <= rules.expires[state]
                    add_resources(table, label, trial, end, resources, kinds, arc)
                    for k in range(allowance.shape[1]):
                        feasible &= trial[end, RESOURCES + k] <= allowance[node, k] + RESOURCE_TOLERANCE
                    if graph.timed and node < sink:
                        deadline = graph.time[node] + graph.limits[0] - trial[end, RESOURCES] + 1e-3
                        k = int(min(max((deadline - by_deadline.earliest) / by_deadline.spacing, 0), DEADLINES - 1))
                        feasible &= cost + by_deadline.to_go[node, k] < below
                    if not feasible:
                        continue
                trial[end, COST], trial[end, LEVEL], trial[end, STATE] = cost, level, state
                trial[end, PARENT], trial[end, ARC] = label, arc
                if node == sink:
                    front[size] = end
                    size = end = end + 1
                    break
                if plain or counted:
                    end += 1
                    continue
                while rival < size and trial[front[rival], COST] <= cost:
                    rival += 1
                cheaper = rival
                while cheaper > 0 and not covers(trial, front[cheaper - 1], end, slack, narrower):
                    cheaper -= 1
                steps += (rival - cheaper) // COMPARISONS_PER_STEP
                end += cheaper == 0
            if end > fresh and node < sink:
                if plain:
                    size = merge_plain(trial, front, size, fresh, end, merged, level_slack)
                elif counted:
                    size = merge_counted(trial, front, size, fresh, end, merged, level_slack, highest, most_used)
                else:
                    size = merge(trial, front, size, fresh, end, merged, slack, narrower)
                    steps += size * (end - fresh) // (2 * COMPARISONS_PER_STEP)
                steps += size
        start = last[node - 1]
        if start + size > len(table):
            return node, steps
        store(table, start, trial, front, size)
        first[node], last[node] = start, start + size
        node += 1
    return node, steps
