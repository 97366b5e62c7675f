"""Charging overnight at the depots of a schedule, and the electricity bill of 24 hours.

A linear program over periods of up to an hour gives the bound, and a second one the power within the sessions. Among
plans of one cost it prefers the lowest peak. Shared plugs are handed out by list scheduling, guided by a third. Small
nights, and those still without a plan, get an exact MIP. HiGHS solves them all.
"""
