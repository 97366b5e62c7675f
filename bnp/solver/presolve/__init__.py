"""What is settled apart from the search: independent parts, the flow shortcut, simple bounds, and infeasibility."""
