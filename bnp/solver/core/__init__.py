"""What every part of the solver works on. Imports nothing of the other parts."""
