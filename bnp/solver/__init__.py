"""Branch-cut-and-price. `search` is the loop that decides what runs next, and `stages` the method on one page."""
