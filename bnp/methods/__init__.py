"""What all methods share: their task, the clock, the events for callbacks, and the checked result."""
