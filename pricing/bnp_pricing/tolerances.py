"""The rounding that labelling allows for. Each number lets a path pass, so none can make a bound too high."""

# By how much a level may miss what an arc needs. A path sums hundreds of numbers, of up to a million kWh.
LEVEL_TOLERANCE = 1e-6
# Pruning compares sums that were taken in another order, so it is more lenient than the test of an arc.
PRUNING_LEVEL_TOLERANCE = 2 * LEVEL_TOLERANCE
# By how much a resource may exceed its limit, and the same for pruning.
RESOURCE_TOLERANCE = 1e-6
PRUNING_RESOURCE_TOLERANCE = 10 * RESOURCE_TOLERANCE
# Two labels whose costs, levels or resources are this close are equal in that respect, and one of them is dropped.
DOMINANCE_TOLERANCE = 1e-9
# Charging for fewer minutes than this passes no meter, so a session that ends on a slot boundary leaves the next alone.
SHORTEST_FLOW = 1e-9
