"""Correcting a run: its current map follows from its first map and the analyst's choices."""
