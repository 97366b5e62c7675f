"""The kinds of front: each gathers the labels that reach a node, and keeps those worth extending."""
