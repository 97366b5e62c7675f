"""Branch-and-price. docs/method.md says why its bounds hold and why its branching is complete."""
