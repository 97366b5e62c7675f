"""What is round every method: its task, the clock, events and the checked result."""
