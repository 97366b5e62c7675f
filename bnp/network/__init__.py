"""From an instance to one pricing graph per depot and vehicle type, and from a path back to a block."""
