"""Instances, schedules and the rules between them: plain data, no solver."""
