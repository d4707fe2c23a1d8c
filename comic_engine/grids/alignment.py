"""Choosing the one grid on which two images are compared."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..basics.gdal_support import spatial_reference
from ..errors import InputError
from .areas import has_ground_units, pixel_size
from .grid import Grid, Window, bounding_window, lattice

MIN_SIDE = 32
MAX_PIXELS = 20_000_000_000


def unrectified_warning(name: str) -> str:
    return (
        f"The {name} has only control points or RPCs and was warped by them. "
        "Terrain correction or orthorectification aligns it better, especially in hills."
    )


def reconcile(pre: Grid, post: Grid) -> tuple[Grid, Grid, list[str]]:
    """Lend one image the georeferencing or CRS that only the other has. Also returns warnings."""
    warnings = [
        unrectified_warning(f"{name} image")
        for name, grid in (("before", pre), ("after", post))
        if grid.control_points
    ]
    if not (pre.georeferenced and post.georeferenced):
        placed = pre if pre.georeferenced else post
        lacking = "after" if pre.georeferenced else "before"
        if pre.whole != post.whole:
            cause = f"The {lacking} image is not" if placed.georeferenced else "Neither image is"
            raise InputError(
                f"{cause} georeferenced, and their sizes differ ({pre.columns} by {pre.rows} and "
                f"{post.columns} by {post.rows} pixels), so they cannot be paired. "
                "Georeference both, for example with QGIS's Georeferencer."
            )
        if placed.georeferenced:
            warnings.append(
                f"The {lacking} image is not georeferenced and was paired pixel for pixel."
            )
        return placed, placed, warnings
    if bool(pre.crs) != bool(post.crs):
        lacking = "after" if pre.crs else "before"
        warnings.append(f"The {lacking} image has no CRS and was given that of the other.")
    return replace(pre, crs=pre.crs or post.crs), replace(post, crs=post.crs or pre.crs), warnings


def working_grid(pre: Grid, post: Grid, limits: Sequence[Grid], size: float | None) -> Grid:
    """The overlap of both images and all `limits`, on the pixels of the coarser image.

    An unrectified scene must be much the coarser, as choosing its pixels resamples both images.
    `size` asks for other pixels: in metres, or in map units where there is no CRS.
    """
    pre_area, post_area = (np.prod(pixel_size(g)) * (0.5 if g.splined else 1) for g in (pre, post))
    coarser = post if post_area > 1.01 * pre_area else pre
    shared = not pre.control_points and pre.offset_in(post) is not None
    grid = coarser if coarser.north_up or (shared and not size) else upright(coarser)
    if grid.columns_around:
        grid = _centred(grid, post if coarser is pre else pre)
    window = grid.whole.clipped(footprint(pre, grid)).clipped(footprint(post, grid))
    if not window.pixels and not (footprint(pre, post).pixels or footprint(post, pre).pixels):
        raise InputError(
            "The two images do not overlap. "
            "Choose images of the same place, and check the CRS of each."
        )
    for limit in limits:
        window = window.clipped(footprint(limit, grid))
        if not window.pixels:
            raise InputError(
                "The chosen area does not overlap the images. "
                "Choose another area, and check its CRS."
            )
    grid = grid.cut(window)
    if size:
        grid = _resized(grid, size)
    if min(grid.rows, grid.columns) < MIN_SIDE:
        raise InputError(
            f"The area to compare has too few pixels: {grid.columns} by {grid.rows}, where "
            f"{MIN_SIDE} on each side are needed. Choose a larger area or a smaller pixel size."
        )
    if grid.whole.pixels > MAX_PIXELS:
        raise InputError(
            f"The area to compare has {grid.whole.pixels:,} pixels, over the limit of "
            f"{MAX_PIXELS:,}. Choose a smaller area or a larger pixel size."
        )
    return grid


def widened(grid: Grid, fixed: Sequence[Grid], moved: Grid, move: np.ndarray) -> Grid:
    """A grid with the ground that it gains, within the `fixed` ones, when an image is moved."""
    wide = grid.cut(grid.whole.grown(max(grid.whole.shape) // 2))
    window, own = footprint(moved, wide.moved(move)), footprint(grid, wide)
    for cover in fixed:
        window = window.clipped(footprint(cover, wide))
    if not window.pixels:
        return grid
    corners = np.concatenate([lattice(window, 2), lattice(own, 2)]) - (own.column, own.row)
    both = bounding_window(corners)
    return grid if both == grid.whole else grid.cut(both)


def footprint(image: Grid, grid: Grid) -> Window:
    """The window of `grid` around the ground that `image` covers."""
    # A continental image's outline may not project into a local CRS, so look from both sides.
    own = lattice(grid.whole, 33)
    back = grid.pixels_in(image, own)
    covered = own[((back >= 0) & (back <= (image.columns, image.rows))).all(axis=1)]
    outline = image.pixels_in(grid, lattice(image.whole, 33))
    return bounding_window(np.concatenate([outline, covered])).clipped(grid.whole)


def _centred(world: Grid, image: Grid) -> Grid:
    """A grid of the whole world, turned so that its edge does not cut through an image."""
    column = image.pixels_in(world, np.array([[image.columns, image.rows]]) / 2)[0, 0]
    outline = image.pixels_in(world, lattice(image.whole, 33))[:, 0]
    if image.columns_around or not np.ptp(outline) > world.columns / 2:
        return world
    return world.cut(world.whole._replace(column=round(column - world.columns / 2)))


def upright(grid: Grid) -> Grid:
    """A north-up grid around a rotated, south-up or control-point one, with pixels as large."""
    points = grid.to_map(lattice(grid.whole, 17))
    (left, bottom), (right, top) = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    centre = np.array([grid.columns, grid.rows]) / 2
    sides = grid.to_map(centre + np.eye(2)) - grid.to_map(centre[None])
    width, height = np.linalg.norm(sides, axis=0)
    transform = tuple(float(value) for value in (left, width, 0, top, 0, -height))
    rows, columns = round((top - bottom) / height), round((right - left) / width)
    return Grid(rows, columns, transform, grid.crs, True)


def _resized(grid: Grid, size: float) -> Grid:
    left, width, _, top, _, height = grid.transform
    new_width = new_height = size
    if has_ground_units(grid):
        reference = spatial_reference(grid.crs)
        if reference.IsGeographic():
            across, down = pixel_size(grid)
            new_width, new_height = width * size / across, -height * size / down
        else:
            new_width = new_height = size / reference.GetLinearUnits()
    rows, columns = round(-grid.rows * height / new_height), round(grid.columns * width / new_width)
    return Grid(rows, columns, (left, new_width, 0, top, 0, -new_height), grid.crs, True)
