"""The `$SECTION:column;column` timetable format of Kliewer's group. Units there are metres and seconds."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnp.errors import InputError, suggestion
from bnp.files import StrPath
from bnp.io.deadheads import quickest_chains
from bnp.io.overlong import CAUSE, overlong
from bnp.io.validation import validated
from bnp.model.instance import Deadhead, Instance

NEEDED, GROUPS = ("STOPPOINT", "VEHICLETYPE", "SERVICEJOURNEY", "DEADRUNTIME"), "VEHTYPETOVEHTYPEGROUP"
NO_LIMIT = 1000  # how the files write an unlimited number of chargers

_SECTION = re.compile(r"^[ \t]*\$[A-Za-z]+ *:", re.MULTILINE)
_TIME = re.compile(r"(\d{1,3}):(\d\d?):([0-5]\d):([0-5]\d)", re.ASCII)
_NUMBER = re.compile(r"\d{1,12}([.,]\d+)?", re.ASCII)


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]  # by lower-case column

    def has(self, column: str) -> bool:
        return self.cells.get(column.lower(), "") not in ("", "-")

    def text(self, column: str) -> str:
        if not self.has(column):
            raise InputError(f"{self.place}: {column} is missing")
        return self.cells[column.lower()]

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.has(column):
            return default
        if not _NUMBER.fullmatch(self.text(column)):
            raise InputError(f"{self.place}: {column}: {self.text(column)[:40]!r} is not a number of zero or more")
        return float(self.text(column).replace(",", "."))

    def minutes(self, column: str) -> float:
        match = _TIME.fullmatch(self.text(column))
        if match is None:
            raise InputError(f"{self.place}: {column}: {self.text(column)[:40]!r} is not a time like 000:06:05:00")
        days, hours, minutes, seconds = map(int, match.groups())
        return 1440 * days + 60 * hours + minutes + seconds / 60


Sections = defaultdict[str, list[Row]]


def is_german(text: str) -> bool:
    return _SECTION.search(text.replace("\r", "\n")) is not None


def parse_german(text: str, source: StrPath, depots: Sequence[str] = (), types: Sequence[str] = ()) -> Instance:
    """`depots` are stop ids and `types` vehicle type ids; docs/german-timetables.md gives their defaults."""
    sections = _sections(text, source)
    stops = {row.text("ID"): row for row in sections["STOPPOINT"]}
    legs = _deadheads(sections["DEADRUNTIME"])
    connected = {name for leg in legs for name in (leg.origin, leg.destination)}
    buses, groups = _chosen_types(sections, types, source)
    trips = [_trip(row, groups, len(buses)) for row in sections["SERVICEJOURNEY"]]
    terminals = {trip[end] for trip in trips for end in ("origin", "destination")}

    depots = list(dict.fromkeys(depots)) or [name for name in stops if len(name) == 1 and name in connected]
    if not depots:
        raise InputError(f"{source}: marks no depot; name its stop with `bnp convert --depot ID`")
    for name in depots:
        if name not in stops:
            raise InputError(f"{source}: depot {name!r} is not in $STOPPOINT{suggestion(name, stops)}")
        if name not in connected | terminals:
            raise InputError(f"{source}: depot {name!r} cannot be reached: no deadhead or trip touches it")

    stations = [station for station in _stations(sections, buses) if station["id"] in connected | terminals]
    used = terminals | set(depots) | {station["id"] for station in stations}
    data = {
        "name": Path(source).stem,
        "locations": [{"id": name, "name": row.cells.get("name")} for name, row in stops.items() if name in used],
        "trips": trips,
        "deadheads": quickest_chains(legs, used),
        "vehicle_types": [_vehicle_type(row) for row in buses],
        "depots": [{"id": name, "location": name} for name in depots],
        "stations": stations,
        "rules": {"charge_cost": max(row.number("RechargingCost", 0) for row in buses)},
    }
    return validated(Instance, data, source)


def _sections(text: str, source: StrPath) -> Sections:
    sections: Sections = defaultdict(list)
    tables: list[tuple[str, list[str], dict[int, list[str]]]] = [("", [], {})]
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        if line.lstrip().startswith("$"):
            name, _, header = line.lstrip()[1:].partition(":")
            tables.append((name.strip().upper(), [cell.strip().lower() for cell in header.split(";")], {}))
        elif line.replace(";", "").strip() and not line.lstrip().startswith("*"):
            tables[-1][2][number] = line.split(";")
    for name, columns, rows in (table for table in tables if table[0] in (*NEEDED, GROUPS)):
        if shifted := overlong(columns, rows):
            raise InputError(f"{source}: line {min(shifted)}: {CAUSE}")
        for number, cells in rows.items():
            sections[name].append(Row(f"{source}: line {number}", dict(zip(columns, map(str.strip, cells)))))
    for name in NEEDED:
        if not sections[name]:
            raise InputError(f"{source}: section ${name} is missing or empty")
    return sections


def _deadheads(rows: list[Row]) -> list[Deadhead]:
    """Where a pair's time depends on the hour, the longest stands: it can be driven all day."""
    legs = {}
    for row in sorted(rows, key=lambda row: row.number("RunTime")):
        origin, destination = row.text("FromStopID"), row.text("ToStopID")
        length = {"minutes": row.number("RunTime") / 60, "km": row.number("Distance") / 1000}
        legs[origin, destination] = validated(
            Deadhead, {"origin": origin, "destination": destination} | length, row.place
        )
    return list(legs.values())


def _chosen_types(sections: Sections, asked: Sequence[str], source: StrPath) -> tuple[list[Row], dict[str, list[str]]]:
    """The types to use, and those of them in each group. Unasked, the first type of each group that has trips."""
    rows = {row.text("ID"): row for row in sections["VEHICLETYPE"]}
    members = defaultdict(list)
    for row in sections[GROUPS]:
        members[row.text("VehTypeGroupID")].append(row.text("VehTypeID"))
    needed = {row.cells.get("vehtypegroupid") for row in sections["SERVICEJOURNEY"]}
    chosen = asked or [names[0] for group, names in members.items() if group in needed] or list(rows)[:1]
    for name in chosen:
        if name not in rows:
            raise InputError(f"{source}: vehicle type {name!r} is not in $VEHICLETYPE, which has {', '.join(rows)}")
    groups = {group: sorted(set(names) & set(chosen)) for group, names in members.items()}
    return [row for name, row in rows.items() if name in chosen], groups


def _trip(row: Row, groups: dict[str, list[str]], type_count: int) -> dict[str, Any]:
    allowed = groups.get(row.cells.get("vehtypegroupid", ""))
    if allowed == []:
        raise InputError(f"{row.place}: none of the chosen vehicle types is in group {row.text('VehTypeGroupID')}")
    return {
        "id": row.text("ID"),
        "origin": row.text("FromStopID"),
        "destination": row.text("ToStopID"),
        "departure": row.minutes("DepTime"),
        "arrival": row.minutes("ArrTime"),
        "km": row.number("Distance") / 1000,
        "route": row.cells.get("lineid"),
        "vehicle_types": allowed if allowed and len(allowed) < type_count else None,
    }


def _vehicle_type(row: Row) -> dict[str, Any]:
    bus: dict[str, Any] = {
        "id": row.text("ID"),
        "fixed_cost": row.number("VehCost"),
        "cost_per_km": dict.fromkeys(("service", "deadhead"), row.number("KmCost")),
        "cost_per_hour": dict.fromkeys(("service", "deadhead", "waiting"), row.number("HourCost")),
    }
    if row.number("BatteryCapacity", 0):
        bus["battery"] = {
            "capacity_kwh": row.number("BatteryCapacity"),
            "kwh_per_km": {
                "service": row.number("ConsumptionPerServiceJourneyKm"),
                "deadhead": row.number("ConsumptionPerDeadheadKm"),
            },
            "charge_curve": [(0, _power_kw(row, fast=True))] if _power_kw(row, fast=True) else [],
        }
    return bus


def _power_kw(bus: Row, fast: bool) -> float:
    """The power that fills the battery in its recharging time; 0 if the file gives none."""
    seconds = (fast and bus.number("FastRechargingTime", 0)) or bus.number("SlowRechargingTime", 0)
    return 3600 * bus.number("BatteryCapacity", 0) / seconds if seconds else 0


def _stations(sections: Sections, buses: list[Row]) -> list[dict[str, Any]]:
    """The stops with room to charge. They serve every chosen type, each at its own power."""
    stations = []
    for stop in sections["STOPPOINT"]:
        room = stop.number("VehCapacityForCharging", 0)
        power = max(_power_kw(bus, fast=stop.number("fastCharge", 1) > 0) for bus in buses)
        if room and power:
            name, chargers = stop.text("ID"), room if room < NO_LIMIT else None
            stations.append({"id": name, "location": name, "power_kw": power, "chargers": chargers})
    return stations
