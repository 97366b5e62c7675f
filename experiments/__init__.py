"""Scripts that measure bnp; run them with `python -m experiments.NAME`."""
