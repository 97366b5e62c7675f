"""The page's section on blocks: Gantt charts that stay legible for a large fleet, and each block's itinerary."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from bnp.model.day import AnySession, Day, place_names
from bnp.model.fields import clock
from bnp.model.schedule import Activity, Block
from bnp.model.tables import routes_of
from bnp.report import markup
from bnp.report.style import time_limits
from bnp.report.timelines import MOST_LABELLED_BLOCKS, blocks_size, draw_blocks

BLOCKS_PER_CHART = 50

# page.js fills this in from the JSON beside it.
_ITINERARY = """<div id="itinerary" hidden>
<label>Itinerary of block <select><option value="">choose…</option></select></label>
<div hidden><p class="note"></p><svg viewBox="0 0 1000 130" role="img" aria-label="State of charge of this block">
<text x="0" y="14">100%</text><text x="0" y="114">0%</text><path class="frame" d="M45 10H995M45 110H995"/>
<path class="floor"/><polyline/><text class="from" x="45" y="127"></text><text class="to" x="995" y="127"></text></svg>
<div class="table"><table><thead><tr><th>From</th><th>To</th><th>Activity</th><th>Where</th>
<th class="number">SoC after</th></tr></thead><tbody></tbody></table></div></div></div><div id="tip" hidden></div>"""


def blocks_section(day: Day) -> str:
    blocks = day.blocks
    parts = [
        markup.paragraph(
            "A block is one bus's day, and a label marks the route that it takes up. "
            "Point at a bar to see what it is; click for the block's itinerary."
        ),
        _chart(day, 0, blocks),
    ]
    if len(blocks) > MOST_LABELLED_BLOCKS:
        for first in range(0, len(blocks), BLOCKS_PER_CHART):
            some = blocks[first : first + BLOCKS_PER_CHART]
            parts.append(markup.folded(f"Blocks {some[0].id} to {some[-1].id}, enlarged", _chart(day, first, some)))
    return markup.section("Blocks", *parts, _ITINERARY, markup.data("schedule", _schedule(day)))


def _chart(day: Day, first: int, blocks: Sequence[Block]) -> str:
    figure = markup.figure("Gantt chart of the blocks", blocks_size(blocks), draw_blocks, day, blocks)
    return f'<div class="gantt" data-first="{first}" data-rows="{len(blocks)}">{figure}</div>'


def _line(start: float, end: float, words: tuple[str, str], soc: float | None) -> tuple[float | str, ...]:
    level = "" if soc is None else f"{max(0.0, soc):.0%}"
    return round(start, 2), round(end, 2), clock(start), clock(end), *words, level


def _schedule(day: Day) -> dict[str, Any]:
    instance, names = day.instance, place_names(day.instance)

    def charging(session: AnySession, when: str = "") -> tuple[str, str]:
        station = instance.station_by_id[session.station or ""]
        return f"Charge {session.kwh:,.1f} kWh at {station.id}{when}", names[station.location]

    def describe(block: Block, act: Activity) -> tuple[str, str]:
        if act.kind == "trip":
            trip = instance.trip_by_id[act.trip or ""]
            route = f", route {trip.route}" if trip.route else ""
            return f"Trip {trip.id}{route}", f"{names[trip.origin]} → {names[trip.destination]}"
        if act.kind == "deadhead":
            return "Deadhead", f"{names[act.origin or '']} → {names[act.destination or '']}"
        if act.kind == "charge":
            return charging(act)
        return "Park", names[instance.depot_by_id[block.depot].location]

    def lines(block: Block, act: Activity) -> Iterator[tuple[float | str, ...]]:
        yield _line(act.start, act.end, describe(block, act), act.soc)
        for session in act.dwell_sessions or ():
            yield _line(session.start, session.end, charging(session, ", during the trip"), session.soc_end)

    def entry(block: Block) -> dict[str, Any]:
        battery, km = day.battery(block), day.km([block], "trip", "deadhead")
        about = f"Type {block.vehicle_type}, depot {block.depot}; trips: {len(block.trips)}; {km:,.1f} km"
        routes = ", ".join(routes_of(instance, block))
        return {
            "id": block.id,
            "about": about + (f"; routes: {routes}" if routes else ""),
            "floor": battery.soc_min if battery else None,
            "soc": [(round(time, 1), round(soc, 3)) for time, soc in day.soc_curve(block)],
            "activities": [line for act in block.activities for line in lines(block, act)],
        }

    return {"limits": time_limits(day.span), "blocks": [entry(block) for block in day.blocks]}
