"""The master's rows in words, for users who read its duals."""

from __future__ import annotations

from bnp.model.instance import Instance
from bnp.solver.core.cuts import SubsetRow
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem


def row_names(instance: Instance, problem: Problem) -> list[str]:
    tables, trips, stations = problem.tables, [trip.id for trip in instance.trips], instance.stations
    names = [*(f"trip {trip}" for trip in trips), *(f"session {station.id}" for station in stations), "park"]
    for trip, halts in tables.halts.items():
        names += [f"{kind} {trips[trip]} {number}" for number in range(len(halts)) for kind in ("pass", "dwell")]
    for kind, zero_rows in (("slot", tables.slot_zero_row), ("load", tables.meter_zero_row)):
        names += [f"{kind} {stations[station].id} {slot}" for station in zero_rows for slot in tables.slots]
    names += [f"call {stations[station].id} {trip}" for station in tables.call_zero_row for trip in trips]
    for group, members in enumerate(problem.fleet.members):
        layers = (f"{depot.id}/{bus.id}" for (depot, bus, _), member in zip(tables.layers, members) if member)
        names.append("buses" if group == TOTAL else f"buses {' '.join(layers)}")
    for number, cut in enumerate(problem.cuts.items):
        if isinstance(cut, SubsetRow):
            names.append(f"subset {' '.join(trips[trip] for trip in cut.trips)}")
        else:
            names.append(f"cut {cut.source.name}" if cut.source else f"sum {number}")
    return names
