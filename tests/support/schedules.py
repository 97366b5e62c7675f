"""Instances with their schedules, for reports, exports and plans. None of them needs the solver."""

import bnp
from bnp.model.checker import check_blocks
from tests.support.cases import exact_cases

TARIFF = [["06:00", 0.3], ["23:00", 0.1]]


def result_of(instance, blocks, **fields):
    """A solution with only the fields that the format demands, as another program might write it."""
    blocks = [bnp.Block.model_validate(block) for block in blocks]
    cost = check_blocks(instance, blocks).cost
    return bnp.Result(**{"status": "feasible", "cost": cost, "vehicles": len(blocks), "blocks": blocks} | fields)


def solved_cases(kind="exact"):
    for case in exact_cases(kind):
        if case["status"] == "optimal":
            instance = bnp.Instance(**case["instance"])
            yield instance, result_of(instance, case["blocks"])


def shuttle(buses=1, name=str, rounds=1):
    """Each bus drives out, charges for 50 minutes and drives back. `name` makes every id and name from a word.

    The first session starts with 58 of 100 kWh at 07:02. After 2 minutes of setup it takes 22 kWh at 120 kW and
    20 kWh at 40 kW, so the battery is full at 07:45.
    """
    town, hill, yard, mast, bus = map(name, ("town", "hill", "yard", "mast", "e12"))
    trips, blocks = [], []
    for number in range(buses):
        start = 362 + number % 120
        activities = [{"kind": "deadhead", "origin": yard, "destination": town, "start": start - 10, "end": start}]
        for lap in range(rounds):
            for word, origin, destination, km, leaves in (("up", town, hill, 40, 0), ("down", hill, town, 20, 110)):
                trip, departure = name(f"{word}{number}.{lap}"), start + 170 * lap + leaves
                trips.append(
                    bnp.Trip(
                        id=trip,
                        origin=origin,
                        destination=destination,
                        departure=departure,
                        arrival=departure + 60,
                        km=km,
                        route=name("line"),
                    )
                )
                if word == "down":
                    activities.append({"kind": "charge", "station": mast, "start": departure - 50, "end": departure})
                activities.append({"kind": "trip", "trip": trip, "start": departure, "end": departure + 60})
        end = activities[-1]["end"]
        activities.append({"kind": "deadhead", "origin": town, "destination": yard, "start": end, "end": end + 10})
        blocks.append({"id": name(str(number + 1)), "depot": yard, "vehicle_type": bus, "activities": activities})
    battery = {
        "capacity_kwh": 100,
        "soc_min": 0.1,
        "kwh_per_km": {"service": 1, "deadhead": 1},
        "charge_curve": [[0.8, 40]],
    }
    instance = bnp.Instance(
        name=name("Shuttle"),
        locations=[
            {"id": place, "name": place, "lat": 50 + i / 50, "lon": 8 + i % 2 / 50}
            for i, place in enumerate((town, hill, yard))
        ],
        trips=trips,
        deadheads=[{"origin": a, "destination": b, "minutes": 10, "km": 2} for a, b in ((yard, town), (town, yard))],
        vehicle_types=[{"id": bus, "fixed_cost": 300, "cost_per_km": {"deadhead": 1}, "battery": battery}],
        depots=[{"id": yard, "location": yard}],
        stations=[{"id": mast, "location": hill, "power_kw": 120, "setup_minutes": 2, "chargers": buses + 1}],
    )
    return instance, result_of(instance, blocks)


def repeating(instance, kw):
    """The instance with a day that repeats."""
    return instance.replace(depots=[depot.replace(overnight_kw=kw) for depot in instance.depots])


def with_battery(instance, **changes):
    return instance.replace(
        vehicle_types=[bus.replace(battery=bus.battery.replace(**changes)) for bus in instance.vehicle_types]
    )


def saved(folder, instance, result):
    instance.write(folder / "instance.json")
    result.write(folder / "solution.json")
    return folder / "instance.json", folder / "solution.json"


def dwell_instance(bus=(), battery=(), mid=(), end=(), rules=()):
    """Out and back. The way out takes 120 kWh of the battery's 90, so the bus must charge at both of its dwells."""

    def trip(name, ends, departure, km, *dwells):
        halts = [{"station": "mid", "arrival": a, "departure": b, "km": at} for a, b, at in dwells]
        times = {"departure": departure, "arrival": departure + 60}
        return {"id": name, "origin": ends[0], "destination": ends[1], "km": km, "dwells": halts} | times

    cells = {"capacity_kwh": 100, "soc_min": 0.1, "kwh_per_km": {"service": 3, "deadhead": 3}} | dict(battery)
    return bnp.Instance(
        name="dwells",
        locations=[{"id": place} for place in "ABM"],
        trips=[
            trip("out", "AB", 480, 40, (490, 495, 10), (520, 523, 30)),
            trip("back", "BA", 600, 20, (630, 635, 10)),
        ],
        deadheads=[],
        vehicle_types=[{"id": "e", "fixed_cost": 100, "cost_per_hour": {"waiting": 60}, "battery": cells} | dict(bus)],
        depots=[{"id": "home", "location": "A"}],
        stations=[
            {"id": "mid", "location": "M", "power_kw": 300, "setup_minutes": 1, "build_cost": 7} | dict(mid),
            {"id": "end", "location": "B", "power_kw": 60} | dict(end),
        ],
        rules={"energy_price": 0.5, "charge_cost": 2} | dict(rules),
    )


def dwell_block(charges_at=(0, 1)):
    activities = [
        {"kind": "trip", "trip": "out", "start": 480, "end": 540, "charges_at": charges_at},
        {"kind": "charge", "station": "end", "start": 540, "end": 600},
        {"kind": "trip", "trip": "back", "start": 600, "end": 660, "charges_at": [0]},
    ]
    return bnp.Block(id="1", depot="home", vehicle_type="e", activities=activities)


def yard(*buses, station=(), depot=(), battery=(), rules=(), sessions=()):
    """Each bus is (leaves, returns, kWh) in hours, on one trip from the depot to itself. Slots last an hour.

    `sessions` are (bus, start, end): that bus charges then, and runs an empty trip of an hour afterwards.
    """
    trips, blocks = [], []
    for number, (leaves, returns, kwh) in enumerate(buses):
        runs, stops = [(f"t{number}", 60 * leaves, 60 * returns, kwh)], []
        for _, start, end in (session for session in sessions if session[0] == number):
            runs.append((f"u{number}", 60 * end, 60 * end + 60, 0))
            stops.append({"kind": "charge", "station": "plugs", "start": 60 * start, "end": 60 * end})
        trips += [
            {"id": name, "origin": "Y", "destination": "Y", "departure": start, "arrival": end, "km": km}
            for name, start, end, km in runs
        ]
        acts = [{"kind": "trip", "trip": name, "start": start, "end": end} for name, start, end, _ in runs]
        acts[1:1] = stops
        blocks.append({"id": str(number + 1), "depot": "yard", "vehicle_type": "e", "activities": acts})
    cells = {"capacity_kwh": 400, "kwh_per_km": {"service": 1, "deadhead": 1}} | dict(battery)
    plugs = {"id": "plugs", "location": "Y", "power_kw": 50, "tariff": TARIFF}
    instance = bnp.Instance(
        locations=[{"id": "Y"}],
        trips=trips,
        deadheads=[],
        vehicle_types=[{"id": "e", "fixed_cost": 100, "battery": cells}],
        depots=[{"id": "yard", "location": "Y"} | dict(depot)],
        stations=[] if station is None else [plugs | dict(station)],
        rules={"slot_minutes": 60, "energy_price": 0.1} | dict(rules),
    )
    return instance, result_of(instance, blocks)


def with_blocks(instance, result):
    owner = {trip: block.id for block in result.blocks for trip in block.trips}
    return instance.replace(trips=[trip.replace(block=owner[trip.id]) for trip in instance.trips])


def operator(buses=1, rounds=2, bus=(), station=(), **changes):
    """The shuttle with its blocks. A lap takes 60 kWh and the battery has 90 to give, so two laps need a session."""
    instance = with_blocks(*shuttle(buses, rounds=rounds))
    tables = {
        "vehicle_types": [instance.vehicle_types[0].replace(**dict(bus))],
        "stations": [instance.stations[0].replace(**dict(station))],
    }
    return instance.replace(**tables | changes)
