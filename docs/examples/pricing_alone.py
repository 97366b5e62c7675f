"""The pricing package on its own: column generation for three trips, with SciPy's LP solver as the master."""

from scipy.optimize import linprog

from bnp_pricing import Arc, Network

TRIPS = ["a", "b", "c"]
arcs = [Arc(f"start {trip}", f"end {trip}", trip=trip, kwh=60) for trip in TRIPS]
arcs += [Arc("depot", f"start {trip}", cost=100) for trip in TRIPS]
arcs += [Arc(f"end {trip}", "home") for trip in TRIPS]
for before, after, minutes in (("a", "b", 10), ("b", "c", 10), ("a", "c", 80)):
    arcs.append(Arc(f"end {before}", f"start {after}", cost=1, charge_minutes=minutes, station="hub"))

# The battery holds 100 kWh. It takes 80 of them in 40 minutes, and the rest in 40 more.
network = Network(arcs, "depot", "home", start_kwh=100, curves={"hub": [(0, 0), (40, 80), (80, 100)]})

columns = [(1000.0, [trip]) for trip in TRIPS]  # dear enough to leave the basis
while True:
    runs = [[trips.count(trip) for _, trips in columns] for trip in TRIPS]
    master = linprog([cost for cost, _ in columns], A_eq=runs, b_eq=[1] * len(TRIPS))
    paths = network.price(dict(zip(TRIPS, master.eqlin.marginals)), below=-1e-6, most=5)
    if not paths:
        break
    columns += [(path.cost, path.trips) for path in paths]

print(f"LP value {master.fun:.1f}")
for (cost, trips), weight in zip(columns, master.x):
    if weight > 1e-9:
        print(f"{weight:.2f} of {' '.join(trips)} at {cost:g}")
