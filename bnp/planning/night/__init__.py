"""Charging overnight at the depots of a schedule, and the electricity bill of 24 hours."""
