"""The dominance rules. Each module extends labels to one node, and keeps those that no other label dominates.

`pareto` is exact for short labels, `general` is exact for long labels, and `grid` is a heuristic for both.
"""
