"""The methods that branch-and-price is compared with: one module for each --method."""
