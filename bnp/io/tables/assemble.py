"""From tables and a scenario to an instance."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from bnp.errors import InputError
from bnp.files import StrPath
from bnp.io.consumption import route_factors, with_consumption
from bnp.io.deadheads import estimated
from bnp.io.layovers import with_layovers
from bnp.io.places import Places, point_of
from bnp.io.scenario import DeadheadSettings, Scenario, read_scenario
from bnp.io.tables.columns import RECORDS
from bnp.io.tables.csv_files import read_csv
from bnp.io.tables.dwells import with_dwells
from bnp.io.tables.sheet import Sheet
from bnp.io.validation import validated
from bnp.model.instance import Instance, Location, Rules


def records_of(table: str, sheet: Sheet) -> list[Any]:
    """A sheet's rows as the model's records."""
    record: type[BaseModel] = RECORDS[table]
    try:
        return [record.model_validate(row) for row in sheet.records]
    except ValidationError:
        return [validated(record, row, sheet.place(index)) for index, row in enumerate(sheet.records)]


def assemble(sheets: Mapping[str, Sheet], scenario_path: StrPath | None, source: StrPath, name: str) -> Instance:
    """`name` names the instance if neither the scenario nor the settings do."""
    scenario = Scenario() if scenario_path is None else read_scenario(scenario_path)
    sheets = dict(sheets)
    if scenario_path is not None and scenario.deadheads and scenario.deadheads.table:
        sheets["deadheads"] = read_csv(
            "deadheads", Path(scenario_path).parent / scenario.deadheads.table, scenario.encoding
        )
    tables = {table: records_of(table, sheet) for table, sheet in sheets.items()}
    for table in ("vehicle_types", "depots", "stations"):
        if getattr(scenario, table) is not None:
            if table in tables:
                raise InputError(f"{sheets[table].source}: {table} are also given in {scenario_path}; keep one")
            tables[table] = getattr(scenario, table)
    for table in ("trips", "vehicle_types", "depots"):
        if not tables.get(table):
            other = "" if table == "trips" else f" or as [[{table}]] in a scenario file"
            raise InputError(f"{source}: has no {table}; give them as rows of a table of that name{other}")
    if tables.get("dwells"):
        stations = [site.id for site in tables.get("stations", ())]
        tables["trips"] = with_dwells(tables["trips"], tables["dwells"], stations, sheets["dwells"])

    rules = scenario.rules or Rules()
    if settings := tables.get("settings"):
        if len(settings) > 1 or scenario.rules is not None:
            raise InputError(f"{sheets['settings'].source}: give the settings once: in one row, or in a scenario file")
        rules = Rules(**settings[0].model_dump(exclude={"format", "name"}))
        name = name if settings[0].name is None else settings[0].name
    data = {"name": name if scenario.name is None else scenario.name, "rules": rules}
    try:
        instance = validated(Instance, data | _joined(tables, scenario, source), source)
    except InputError as fault:
        raise InputError(_by_row(str(fault), sheets, source, scenario_path)) from None
    if scenario.layover:
        instance = with_layovers(instance, scenario.layover)
    if scenario_path and (scales := scenario.consumption):
        by_route = route_factors(
            scales.routes, {trip.route: "" for trip in instance.trips if trip.route}, scenario_path
        )
        instance = with_consumption(instance, by_route, scales.vehicle_types, scenario_path)
    return instance


def _joined(tables: Mapping[str, list[Any]], scenario: Scenario, source: StrPath) -> dict[str, Any]:
    """The instance's tables, with the locations and deadheads that the user left to be worked out."""
    deadheads, locations = tables.get("deadheads", []), tables.get("locations")
    passed = {dwell.station for trip in tables["trips"] for dwell in trip.dwells}
    wayside = [site for site in tables.get("stations", ()) if site.id in passed]  # these need no deadhead
    if locations is None:
        ends = [end for leg in (*tables["trips"], *deadheads) for end in (leg.origin, leg.destination)]
        depots = {site.id for site in tables["depots"]}
        stops = [site.location for site in wayside if site.location and site.location not in depots]
        locations = _implied_locations(ends + stops, source)
    places = Places(locations)
    given = set(places.locations)
    sites = {table: places.settle(tables.get(table, ()), table, source) for table in ("depots", "stations")}
    added = [name for name in places.locations if name not in given]
    locations = [places.locations[name] for name in [*(location.id for location in locations), *added]]

    if "deadheads" not in tables or scenario.deadheads is not None:
        unplaced = next((location.id for location in locations if point_of(location) is None), None)
        if "deadheads" not in tables and unplaced is not None and len(locations) > 1:
            raise InputError(f"{source}: has no deadheads table, nor the lat and lon of {unplaced!r} to estimate them")
        spared = {site["location"] for records in sites.values() for site in records}
        deadheads = deadheads + estimated(locations, deadheads, spared, scenario.deadheads or DeadheadSettings())
    if stranded := sorted(set(added) - {leg.origin for leg in deadheads} - {site.id for site in wayside}):
        raise InputError(
            f"{source}: no deadhead leaves {stranded[0]!r}; list its deadheads, or have them estimated: "
            "give the locations lat and lon, and the scenario a [deadheads] section"
        )
    own = {"trips": tables["trips"], "vehicle_types": tables["vehicle_types"]}
    return own | sites | {"locations": locations, "deadheads": deadheads}


def _implied_locations(names: list[str], source: StrPath) -> list[Location]:
    """Without a list of locations a slip of the hand would make a new one, so two spellings of a name are refused."""
    spellings: dict[str, str] = {}
    for end in dict.fromkeys(names):
        first = spellings.setdefault(" ".join(unicodedata.normalize("NFKC", end).casefold().split()), end)
        if first != end:
            raise InputError(
                f"{source}: locations {first!a} and {end!a} differ only in case, spaces or the coding of accents; "
                "spell them alike, or list both in a locations table"
            )
    return [Location(id=end) for end in spellings.values()]


def _by_row(message: str, sheets: Mapping[str, Sheet], source: StrPath, scenario_path: StrPath | None) -> str:
    """Reword places such as `trips[3].origin` as the file and row that the user sees."""

    def place(match: re.Match[str]) -> str:
        start, table, index = match[1], match[2], int(match[3])
        if table not in sheets or index >= len(sheets[table].rows):
            return f"{scenario_path or source}: {table}[{index}]{match[4]}" if start else match[0]
        return sheets[table].place(index) + (match[4] and ": ") if start else f"row {sheets[table].rows[index]}"

    return re.sub(rf"(^{re.escape(str(source))}: )?(?<!\.)({'|'.join(RECORDS)})\[(\d+)\](\.?)", place, message)
