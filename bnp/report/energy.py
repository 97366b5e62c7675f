"""The page's section on 24 hours of energy: the bill, the CO2, and each site's load."""

from __future__ import annotations

from collections.abc import Sequence

from bnp.model.day import Day
from bnp.planning.night import summary
from bnp.planning.night.emissions import emissions
from bnp.planning.night.plan import Bill, NightPlan
from bnp.planning.night.sites import Site, sites_of
from bnp.report import loads, markup
from bnp.report.totals import share

MOST_OPEN_SITES, MOST_DRAWN_SITES = 4, 30


def energy_section(day: Day, plan: NightPlan) -> str:
    sites = sites_of(day, plan.settings)
    is_priced = any(site.prices.any() or site.demand_charge for site in sites)
    parts = [markup.tiles(_tiles(day, plan, is_priced))]
    if plan.cost is None:
        lead = "The night cannot be done" if plan.status == "infeasible" else "The night is not planned"
        parts.append(markup.paragraph(f"{lead} at {plan.reason}.", f"verdict {plan.status}"))
    elif is_priced:
        parts += [_bill(plan), markup.paragraph(f"{_proof(plan)} {summary.against_arrival(plan)}")]
        parts.append(markup.paragraph(summary.against_the_schedule(day, plan)))
    else:
        parts.append(markup.paragraph("There is no bill: the instance has no energy_price, tariff or demand_charge."))
    parts += map(markup.paragraph, [*summary.site_lines(day, plan), *_about_co2(day)])
    if sites:
        parts += [*_figures(day, sites, plan), _by_site(sites, plan)]
    return markup.section("Energy over 24 hours", *parts)


def _tiles(day: Day, plan: NightPlan, is_priced: bool) -> list[tuple[str, str, str]]:
    kwh, by_night = _kwh(plan), sum(part.night_kwh for part in plan.sites)
    tiles = [("Energy", f"{kwh:,.0f} kWh", f"{share(by_night, kwh)} of it overnight")]
    if plan.cost is not None and is_priced:
        tiles.append(("Electricity bill", f"{plan.cost:,.2f}", f"{plan.cost / kwh:,.3f} a kWh" if kwh else ""))
        if plan.on_arrival_cost is None:
            tiles.append(("Charging on arrival", "falls short", "some buses would not be full"))
        else:
            more = max(0.0, plan.on_arrival_cost - plan.cost)
            tiles.append(("Charging on arrival", f"{plan.on_arrival_cost:,.2f}", f"{more:,.2f} more"))
    co2 = emissions(day, kwh)
    if co2.total is not None and (co2.total or day.instance.rules.co2_kg_per_kwh is not None):
        tiles.append(("CO₂", f"{co2.total:,.0f} kg", f"{co2.fuel:,.0f} kg of it from diesel" if co2.fuel else ""))
    if co2.all_diesel is not None:
        change = "" if co2.total is None or not co2.all_diesel else f"this fleet: {co2.total / co2.all_diesel - 1:+.0%}"
        tiles.append(("CO₂ if all diesel", f"{co2.all_diesel:,.0f} kg", change))
    return tiles


def _kwh(plan: NightPlan) -> float:
    return sum(part.day_kwh + part.night_kwh for part in plan.sites)


def _about_co2(day: Day) -> list[str]:
    per_kwh, per_km = day.instance.rules.co2_kg_per_kwh, day.instance.rules.diesel_co2_kg_per_km
    if per_kwh is None and per_km is None:
        return []
    if per_kwh is None or per_km is None:
        lacking = "co2_kg_per_kwh" if per_kwh is None else "diesel_co2_kg_per_km"
        return [f"To compare the CO₂ with that of diesel buses, the rules need {lacking} too."]
    return [
        f"CO₂ is {per_kwh:g} kg a kWh and {per_km:g} kg a diesel km. The diesel fleet runs the same blocks, without "
        "their detours to chargers."
    ]


def _proof(plan: NightPlan) -> str:
    if plan.status == "optimal":
        return "With this schedule, no night costs less."
    if plan.lower_bound is None:
        return "The night is not proved to be the cheapest."
    return f"With this schedule, no night brings the bill under {plan.lower_bound:,.2f}."


def _bill(plan: NightPlan) -> str:
    columns = [_amounts([part.bill for part in plan.sites]), _amounts([part.on_arrival for part in plan.sites])]
    by_day, by_night = sum(part.day_kwh for part in plan.sites), sum(part.night_kwh for part in plan.sites)
    names = ("The day's sessions", "Overnight", "Demand charges", "Total")
    kwh = (f"{by_day:,.0f}", f"{by_night:,.0f}", "", f"{by_day + by_night:,.0f}")
    arrival = "Charging on arrival" + ("" if plan.on_arrival_cost is not None else " (falls short)")
    return markup.table(("Bill", "kWh", "As planned", arrival), zip(names, kwh, *columns), words=1)


def _amounts(bills: Sequence[Bill | None]) -> list[str]:
    parts = ("day_energy", "night_energy", "demand", "total")
    return [f"{sum(getattr(bill, part) for bill in bills if bill):,.2f}" for part in parts]


def _figures(day: Day, sites: Sequence[Site], plan: NightPlan) -> list[str]:
    """Depots and metered stations, the depots first and then by energy. The others draw only as under Charging."""
    stations = day.instance.station_by_id
    pairs = [(site, part) for site, part in zip(sites, plan.sites) if site.buses or stations[site.id].is_metered]
    pairs.sort(key=lambda pair: (-pair[1].night_kwh, -pair[1].day_kwh))
    figures = [
        markup.figure(f"Load and price over 24 hours at {site.name}", loads.SIZE, loads.draw_load, day, site, part)
        for site, part in pairs[:MOST_DRAWN_SITES]
    ]
    further = figures[MOST_OPEN_SITES:]
    return [*figures[:MOST_OPEN_SITES], markup.folded(f"Further sites: {len(further)}", *further) if further else ""]


def _by_site(sites: Sequence[Site], plan: NightPlan) -> str:
    rows = []
    for site, part in zip(sites, plan.sites):
        bills = (part.bill, part.on_arrival)
        peaks = [f"{bill.peak_kw:,.0f}" if bill else "-" for bill in bills]
        costs = [f"{bill.total:,.2f}" if bill and not bill.missing_kwh else "-" for bill in bills]
        limit = "none" if site.grid_kw is None else f"{site.grid_kw:,.0f}"
        name = site.id if site.kind == "station" else f"{site.id} (depot)"
        rows.append([name, f"{part.day_kwh:,.0f}", f"{part.night_kwh:,.0f}", limit, *peaks, *costs])
    header = ("Site", "Day kWh", "Night kWh", "Grid limit", "Peak kW", "Peak on arrival", "Bill", "Bill on arrival")
    return markup.table(header, rows, words=1)
