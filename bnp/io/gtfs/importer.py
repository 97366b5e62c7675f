"""From a feed and a scenario to an instance."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bnp.errors import InputError
from bnp.files import StrPath, require_writable
from bnp.io.consumption import route_factors, with_consumption
from bnp.io.deadheads import estimated
from bnp.io.gtfs import assumptions, operating
from bnp.io.gtfs.calendar import parse_date
from bnp.io.gtfs.dwells import with_dwells
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.instants import with_durations
from bnp.io.gtfs.links import as_one, read_links, with_links
from bnp.io.gtfs.notes import Notes
from bnp.io.gtfs.own_deadheads import own_deadheads
from bnp.io.gtfs.routes import read_routes
from bnp.io.gtfs.stops import merge_terminals, trip_ends
from bnp.io.gtfs.summary import deadhead_summary, dwell_summary, layover_summary, timetable_summary
from bnp.io.gtfs.timetable import read_timetable
from bnp.io.layovers import with_layovers
from bnp.io.places import Places
from bnp.io.scenario import ConsumptionSettings, DeadheadSettings, GtfsSettings, Scenario, read_scenario
from bnp.io.scenario_text import save_assumptions
from bnp.io.validation import validated
from bnp.model.instance import Instance, Rules, Trip


@dataclass(frozen=True)
class GtfsImport:
    """An instance made from a GTFS feed, with an account of how it came about. Printing it shows that account."""

    instance: Instance
    """The instance of one service day."""

    date: dt.date
    """The service day that was imported."""

    summary: tuple[str, ...]
    """Lines of text on what was taken from the feed, such as its trips and terminals."""

    notes: tuple[str, ...]
    """Lines of text on what was left out, dropped or repaired."""

    assumptions: tuple[str, ...]
    """Lines of text on what was assumed because neither the feed nor a scenario says it."""

    _assumed_scenario: Scenario | None  # None if the user gave a scenario
    _inputs: tuple[Path, ...]

    def __str__(self) -> str:
        assumed = ["assumed:", *(f"  {line}" for line in self.assumptions)] if self.assumptions else []
        return "\n".join([*self.summary, *self.notes, *assumed])

    def write(self, path: StrPath) -> list[str]:
        """Write the instance as JSON. If the import had no scenario, write the assumed one beside it.

        Args:
            path: The file for the instance, whose name ends in `.json`. The scenario goes to `NAME.scenario.toml`, or
                under a numbered name if that file has been edited.

        Returns:
            Lines of text that say what was written.

        Raises:
            InputError: The name has another suffix, or the file is an input of the import or cannot be written.
        """
        require_writable(path, self._inputs)
        if Path(path).suffix.lower() != ".json":
            raise InputError(f"{path}: the name must end in .json; `bnp convert` makes tables of it")
        self.instance.write(path)
        lines = [f"wrote {path}"]
        if self._assumed_scenario is not None:
            saved, edited = save_assumptions(self._assumed_scenario, Path(path))
            lines.append(f"wrote {saved}: edit it, then import again with --scenario {saved}")
            lines += [f"kept {other}, which has edits; it is used only with --scenario" for other in edited]
        return lines


def import_gtfs(
    feed: StrPath, *, date: dt.date | str | None = None, routes: Sequence[str] = (), scenario: StrPath | None = None
) -> GtfsImport:
    """Make an instance of one service day of a GTFS feed.

    Args:
        feed: The feed, as a zip file or a folder.
        date: The service day, as a date or as "YYYY-MM-DD" or "YYYYMMDD". None takes the day with the most trips.
        routes: The routes to import, each by its `route_id` or else its `route_short_name`. By default all routes of
            buses, coaches and trolleybuses are taken, unless the scenario names other route types.
        scenario: A scenario file in TOML, with the depots, buses, chargers and deadheads. With None they are assumed.

    Returns:
        The instance, with an account of what was taken, repaired and assumed.

    Raises:
        InputError: The feed or the scenario cannot be used, a route is unknown, or the day has no service.
    """
    day = parse_date(date, "date") if isinstance(date, str) else date and dt.date.fromordinal(date.toordinal())
    routes = [routes] if isinstance(routes, str) else [str(route) for route in routes]
    given = Scenario() if scenario is None else read_scenario(scenario)
    gtfs = given.gtfs or GtfsSettings(merge_metres=GtfsSettings().merge_metres)
    files, notes, source = Feed(feed, given.encoding), Notes(), scenario or feed

    timetable = read_timetable(files, day, routes, gtfs.route_types, notes, gtfs.dwell_metres is not None)
    links = read_links(files, timetable.published) if gtfs.linked_trips else []
    _note_files(files, given.encoding, notes)
    places = merge_terminals(timetable.trips, timetable.stops, gtfs.merge_metres)
    terminals, at = len(places.locations), places.location_id
    trips = [trip.replace(origin=at[trip.origin], destination=at[trip.destination]) for trip in timetable.trips]

    full, assumed = _with_sites(given.replace(gtfs=gtfs), trips, places)
    depots = places.settle(full.depots or (), "depots", source)
    stations = places.settle(full.stations or (), "stations", source)
    settings = full.deadheads or DeadheadSettings()
    table = Path(source).parent / settings.table if settings.table else None
    own = [] if table is None else own_deadheads(table, full.encoding, places, notes)
    rest = estimated(places.locations.values(), own, {site["location"] for site in depots + stations}, settings)
    legs = {(leg.origin, leg.destination): leg for leg in own + rest}
    if scenario is None:
        full, lines = operating.assume_rules(full, trips, legs, bool(timetable.instants))
        assumed += lines
    elif given.rules is None and given.depots is None:
        assumed.append(operating.NOT_ASSUMED)
    rules = full.rules or Rules()
    layovers = [rules.min_layover_minutes, *([0] if full.layover and full.layover.keep_turns else [])]
    trips = with_durations(trips, timetable.instants, links, legs, layovers, notes)
    trips = with_links(trips, links, legs, places.locations, rules, notes)
    if gtfs.dwell_metres is not None:
        trips = with_dwells(trips, timetable.halts, full.stations or (), places, gtfs.dwell_metres, notes)

    scales = full.consumption or ConsumptionSettings()
    short_names = {route.id: route.short_name for route in read_routes(files).values()} if scales.routes else {}
    hills = route_factors(scales.routes, short_names, source)
    if full.vehicle_types is None:
        usual = operating.WITH_RESERVE if scenario is None else assumptions.BATTERY
        factor = scales.vehicle_types.get(assumptions.BUS.id, 1) * max([1, *hills.values()])
        bus, text = assumptions.assume_bus(as_one(trips, legs), legs, [d["location"] for d in depots], usual, factor)
        full, assumed = full.replace(vehicle_types=[bus]), [*assumed, text]
    if scenario is None:
        kw, text = operating.assume_night(trips, legs, depots[0]["location"], bus)
        full = full.replace(depots=[site.model_copy(update={"overnight_kw": kw}) for site in full.depots or ()])
        depots, assumed = [depot | {"overnight_kw": kw} for depot in depots], [*assumed, text]

    data = {
        "name": f"{files.path.resolve().stem} {timetable.date}" if full.name is None else full.name,
        "locations": list(places.locations.values()),
        "trips": trips,
        "deadheads": own + rest,
        "vehicle_types": full.vehicle_types,
        "depots": depots,
        "stations": stations,
        "rules": full.rules,
    }
    instance = validated(Instance, data, source)
    if full.layover:
        instance = with_layovers(instance, full.layover)
    if full.consumption:
        instance = with_consumption(instance, hills, scales.vehicle_types, source)
    if given.depots is None and (warning := assumptions.far_depot_warning(instance)):
        assumed.append(warning)
    summary = (
        *timetable_summary(timetable, trips, is_chosen=day is not None),
        f"terminals: {len(trip_ends(timetable.trips)):,} stops in {terminals:,} locations, "
        f"merged within {gtfs.merge_metres:g} m",
        deadhead_summary(len(own), len(rest), settings),
        *([] if gtfs.dwell_metres is None else [dwell_summary(trips, gtfs.dwell_metres)]),
        *([layover_summary(instance)] if full.layover else []),
    )
    inputs = (*files.paths, *(Path(path) for path in (scenario, table) if path))
    to_save = full if scenario is None else None
    return GtfsImport(instance, timetable.date, summary, tuple(notes.lines()), tuple(assumed), to_save, inputs)


def _note_files(feed: Feed, encoding: str | None, notes: Notes) -> None:
    for name in sorted(feed.not_utf8):
        if encoding is None:
            cure = "if names are garbled, set encoding in a scenario"
            notes.add(f"repaired files that are not UTF-8, read as {feed.code_page}; {cure}", name)
        else:
            notes.add(f"read files that are not UTF-8 as {encoding}", name)
    for name, rows in feed.overlong.items():
        for row in rows:
            notes.name("left out rows with more cells than their header, which nothing needs", f"{name}, row {row}")


def _with_sites(scenario: Scenario, trips: Sequence[Trip], places: Places) -> tuple[Scenario, list[str]]:
    """Assume a depot if there is none. Chargers are assumed only for a user who describes no operation at all."""
    if scenario.depots is not None:
        return scenario, []
    depot, text = assumptions.assume_depot(trips, places)
    scenario, assumed = scenario.replace(depots=[depot]), [text]
    if scenario.vehicle_types is None and scenario.stations is None:
        stations, text = assumptions.assume_stations(trips, places, depot.id)
        rules = scenario.rules or Rules(charge_cost=assumptions.CHARGE_COST)
        deadheads = scenario.deadheads or assumptions.assume_deadheads(len(places.locations))
        return scenario.replace(stations=stations, rules=rules, deadheads=deadheads), [*assumed, text]
    return scenario, assumed
