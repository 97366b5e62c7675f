"""The regression suite: instances of every kind under work limits, compared with a committed table."""
