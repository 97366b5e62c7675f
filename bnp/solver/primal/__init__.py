"""Ways to find good schedules. None of them proves anything."""
