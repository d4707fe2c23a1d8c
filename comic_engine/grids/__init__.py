"""Pixel grids: their windows and areas, choosing one for two images, and warping onto it."""
