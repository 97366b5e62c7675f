"""Branch-cut-and-price. `stages` is the whole method on one page."""
