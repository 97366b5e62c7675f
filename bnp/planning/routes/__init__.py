"""OPT: which routes to convert, with which buses, stations, transformers and links.

The exact MIP splits each fleet into buses that are driving and buses that stand at each charging stop. Headway and
station load are then linear, and no configurations are enumerated. It includes plans that charge more often than the
range demands, because slower buses can need a station fewer.

On large inputs the bound comes from a relaxation. Its equipment is whole, but a route may blend whole fleets and ways
to charge. Simulated annealing turns its solutions into plans, from capped lists of configurations. Those caps affect no
bound. Once the relaxation is solved, the exact MIP gets the remaining time. Turns are measured in seconds, so a run
that ends short of optimal can differ from the next.

Fine points, and readings of section 2 of the PLATON report ("the paper"):

- (3): The paper's formula allows for the smallest new bus, and its text for the largest. The formula holds. The value
  counts all new places, also those beyond the old capacity.
- (5): The paper leaves out new stations at sites that have old ones. Here they load the transformers of the site's
  `existing` links, and none if it lists none. With two links, each transformer must carry the whole site.
- (6): The headway counts new, existing and remaining conventional vehicles, as the paper's formula does. It binds
  converted routes only.
- remaining vehicles: Each type keeps its share, the smallest first, and the type that completes the capacity takes the
  rest. No type grows.
- (8): Which drives one charge covers follows from `range_km` and `cannot_drive`. The way home from the first stop must
  be covered too; the paper defines that condition but omits it from (8).
- (10): It holds at every required site on the route, also one that would otherwise get no station. The bus need not
  charge there.
- (11): A station that is used must exist, however small its load. A site that is both depot and stop needs the larger
  of its two numbers.
- (11), existing buses: If they overload their stations, more must be bought. If the budgets, sites or transformers do
  not allow that, the problem is infeasible.
- existing buses: They keep their stops. New buses of their type may charge elsewhere, but use the same station type at
  a shared site.
- `k-cycle` (section 2.8): The charging time is spread over the k cycles, in the headway and in the load.
- a built transformer: One with `used_kw` or an existing link costs nothing.
- the decisive period's length: It cancels out of every formula, so the file does not hold it.
- efficiency: A plan of greatest value need not be the cheapest such plan. A last MIP seeks the cheapest equipment for
  the chosen buses, in 5% of the time.
"""
