"""First-order methods: duals from a smoothed Lagrangian, with no LP. They guide the search, and `lagrange` proves."""
