"""Forward labelling: the exact search."""

from __future__ import annotations

from pricing.compiled import Floats, kernel
from pricing.energy import LEVEL_TOLERANCE, charged
from pricing.graph import RESOURCE_TOLERANCE, Graph
from pricing.labels import ARC, COST, LEVEL, PARENT, RESOURCES, STATE, Labels, Scratch, covers, merge, store
from pricing.restrictions import REFUSED, Restrictions, next_state


@kernel
def label_forward(
    graph: Graph,
    reduced_cost: Floats,
    to_go: Floats,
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
    trial, front, merged = scratch
    forbidden, state_after, narrower = rules.forbidden, rules.state_after, rules.narrower
    restricted = len(narrower) > 1
    steps = 0
    while node <= sink and steps < most_steps:
        size = end = 0
        for arc in range(graph.first_in[node], graph.first_in[node + 1]):
            tail, fresh, rival = arcs.tail[arc], end, -1
            ceiling = below - to_go[node] - reduced_cost[arc]
            if first[tail] == last[tail] or not table[first[tail], COST] < ceiling:
                continue
            if end + last[tail] - first[tail] > len(trial):
                return node, steps
            use, minutes = arcs.use[arc], arcs.charge_minutes[arc]
            need = max(arcs.need[arc], graph.reserve[node]) - LEVEL_TOLERANCE
            for label in range(first[tail], last[tail]):
                if table[label, COST] >= ceiling:
                    break
                steps += 1
                level, state = table[label, LEVEL] - use, int(table[label, STATE])
                if level < -LEVEL_TOLERANCE:
                    continue
                if minutes > 0:
                    level = charged(curves, arcs.curve[arc], level, minutes)
                feasible = level >= need
                if restricted:
                    for row in range(arcs.first_row[arc], arcs.last_row[arc]):
                        state = next_state(forbidden, state_after, state, row)
                    feasible &= state != REFUSED
                    feasible &= rules.may_end[state] if node == sink else graph.time[node] <= rules.expires[state]
                for k in range(allowance.shape[1]):
                    trial[end, RESOURCES + k] = table[label, RESOURCES + k] + arcs.resources[arc, k]
                    feasible &= trial[end, RESOURCES + k] <= allowance[node, k] + RESOURCE_TOLERANCE
                if not feasible:
                    continue
                cost = table[label, COST] + reduced_cost[arc]
                trial[end, COST], trial[end, LEVEL], trial[end, STATE] = cost, level, state
                trial[end, PARENT], trial[end, ARC] = label, arc
                if node == sink:
                    front[size] = end
                    size = end = end + 1
                    break
                # Most labels lose to their neighbour in the front, which spares the merge.
                while rival + 1 < size and trial[front[rival + 1], COST] <= cost:
                    rival += 1
                if rival < 0 or not covers(trial, front[rival], end, slack, narrower):
                    end += 1
            if end > fresh and node < sink:
                steps += size
                size = merge(trial, front, size, fresh, end, merged, slack, narrower)
        start = last[node - 1]
        if start + size > len(table):
            return node, steps
        store(table, start, trial, front, size)
        first[node], last[node] = start, start + size
        node += 1
    return node, steps
