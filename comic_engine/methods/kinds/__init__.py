"""Sorting ground by its looks, for any method: kinds of change, and learning from examples."""
