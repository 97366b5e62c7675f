"""The master problem: its rows, the ways to solve it, and the bound that its duals prove."""
