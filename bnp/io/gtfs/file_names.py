"""The names that a feed's files have: those of the GTFS reference, and of extensions that agencies often publish."""

_REFERENCE = """
    agency areas attributions booking_rules calendar calendar_dates fare_attributes fare_leg_join_rules fare_leg_rules
    fare_media fare_products fare_rules fare_transfer_rules feed_info frequencies levels location_group_stops
    location_groups networks pathways rider_categories route_networks routes shapes stop_areas stop_times stops
    timeframes transfers translations trips
"""
_EXTENSIONS = """
    calendar_attributes directions fare_rider_categories farezone_attributes linked_datasets realtime_routes
    realtime_stops realtime_trips route_attributes stop_attributes timepoints timetable_stop_order timetables
"""

FEED_FILES = frozenset([*(f"{name}.txt" for name in (_REFERENCE + _EXTENSIONS).split()), "locations.geojson"])
