"""Closing the gap: branching, cuts and elimination."""
