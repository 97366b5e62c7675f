"""Judging the operator's own blocks. docs/evaluate.md describes the method."""
