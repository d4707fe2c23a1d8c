"""Layers that are not files, such as web maps and virtual rasters, saved for the engine."""
