"""GTFS feeds: from an agency's files to an instance."""
