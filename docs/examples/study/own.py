"""Extensions and a method of one's own, for the study own.toml."""

import bnp
from bnp.extend import Extensions, Resource


def few_changes(instance: bnp.Instance, most: int) -> Extensions:
    """No bus changes its line more than `most` times."""
    return Extensions(resources=[Resource("line changes", most, changes_of=lambda trip, bus: trip.route)])


def best_of(instance: bnp.Instance, time_limit: float, seed: int, tries: int) -> list[bnp.Block]:
    """The cheapest of several dives, each with a seed of its own. The study checks and prices the blocks."""
    dives = [
        bnp.solve(instance, method="dive", time_limit=time_limit / tries, seed=seed * tries + turn, threads=1)
        for turn in range(tries)
    ]
    found = [dive for dive in dives if dive.blocks]
    return list(min(found, key=lambda dive: dive.cost).blocks) if found else []
