"""A tiny GTFS feed that tests vary file by file."""

import zipfile

# A, M and B lie on a meridian, 5.56 km apart; A2 is 56 m from A.
FILES = {
    "stops": "stop_id,stop_name,stop_lat,stop_lon\n"
    "A,Alpha,50,10\nA2,Alpha 2,50.0005,10\nM,Mid,50.05,10\nB,Beta,50.1,10\n",
    "routes": "route_id,route_short_name,route_type\nr1,One,3\nr2,Two,3\n",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20250303,20250314\n",
    "trips": "route_id,service_id,trip_id\nr1,week,out\nr2,week,back\n",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "out,05:55:00,06:00:00,A,1\nout,,,M,2\nout,06:30:00,06:35:00,B,10\n"
    "back,07:30:00,07:30:00,A2,3\nback,7:00:00,7:00:00,B,1\n",
}
A_TO_B_KM = 11.1195


def write_feed(folder, inside="", encoding="utf-8", **changes):
    """Zip the feed with some files replaced, or left out (None)."""
    path = folder / "feed.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in (FILES | changes).items():
            if text is not None:
                archive.writestr(f"{inside}{name}.txt", text.encode(encoding))
    return path


def with_trips(*trips):
    """The trips and stop_times files for (id, departure, arrival[, route[, service[, block]]]), each from A to B."""
    rows = [trip + ("r1", "week", "")[len(trip) - 3 :] for trip in trips]
    return {
        "trips": "trip_id,route_id,service_id,block_id\n" + "".join(",".join((t[0], *t[3:])) + "\n" for t in rows),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        + "".join(f"{t[0]},{t[1]},{t[1]},A,1\n{t[0]},{t[2]},{t[2]},B,2\n" for t in rows),
    }


def one_bus_a_trip_is_in_range(instance):
    battery, depot = instance.vehicle_types[0].battery, instance.depots[0].location
    legs, rates = instance.deadhead_between, battery.kwh_per_km
    return all(
        rates.deadhead * (legs[depot, trip.origin].km + legs[trip.destination, depot].km) + rates.service * trip.km
        <= battery.start_kwh - battery.min_kwh
        for trip in instance.trips
    )
