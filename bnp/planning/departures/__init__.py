"""OPTSCHED: the evenly mixed order of bus types on a route."""
