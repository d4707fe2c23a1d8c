"""Measuring how far two images are out of register, and choosing which of them to move."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..basics.subsets import evenly
from ..grids.grid import Grid, Window
from ..rasters.bands.inspection import SURVEY_SIDE
from ..rasters.scene import Image, Scene
from .edge_fields import correlations, edge_field, levelled, warped
from .matching import Match, Tiles, match_images, rescaled
from .pair import Pair

#: In pixels, over the images: a smaller error is within what two sensors disagree on anyway.
TOLERANCE = 1.5
#: A shift by whole pixels needs no resampling, and is taken if it comes this close.
CLOSE_ENOUGH = 0.75
#: A scene shrunk by more than this is matched again on patches of its own pixels.
MOST_SHRINKING = 2
PATCH, PATCHES, PATCH_REACH = 128, 36, 20


@dataclass(frozen=True)
class Registration:
    matched: bool
    #: 3 by 3, from (column, row) in the before image to the same ground in the after image.
    matrix: np.ndarray
    #: The root mean square of the distances between such places, in pixels; 0 if in register.
    error: float
    #: The (column, row) in the middle of the compared ground.
    centre: np.ndarray

    @property
    def shift(self) -> list[int]:
        """The rows and columns by which the after image's features lie off, at the centre."""
        return [round(step) for step in ((self.matrix - np.eye(3)) @ (*self.centre, 1))[1::-1]]

    @property
    def degrees(self) -> float:
        (a, b), (c, d) = self.matrix[:2, :2]
        return float(np.degrees(np.arctan2(c - b, a + d)))

    @property
    def scale(self) -> float:
        return float(np.sqrt(np.linalg.det(self.matrix)))

    def move(self, side: str, grid: Grid) -> np.ndarray:
        """From a true place on the map to where that image's georeferencing puts it."""
        matrix = self.matrix if side == "post" else np.linalg.inv(self.matrix)
        return grid.matrix @ matrix @ np.linalg.inv(grid.matrix)


def register(scene: Scene, check: Callable[[], None]) -> Registration:
    grid = scene.layout.grid
    step = -(-max(grid.whole.shape) // SURVEY_SIDE)
    shape = max(grid.rows // step, 1), max(grid.columns // step, 1)
    coarse = grid.coarsened(shape, Window(0, 0, shape[0] * step, shape[1] * step))
    pre, post = (image.survey.picture.on(coarse) for image in (scene.pre, scene.post))
    match = match_images(pre, post)
    match = Match(rescaled(match.matrix, step) if match.found else np.eye(3), match.strength)
    places = (np.argwhere(pre[1] & post[1])[:, ::-1] + 0.5) * step
    if step > MOST_SHRINKING and len(places):
        closer = _match_patches(scene, match.matrix, places[evenly(len(places), PATCHES)], check)
        match = closer if closer.found else match
    return _settled(match, places)


def registered(pair: Pair) -> Pair:
    """A pair in memory with its after image moved into place, as a run would move it."""
    match = match_images((pair.pre, pair.valid), (pair.post, pair.valid))
    matrix = _settled(match, np.argwhere(pair.valid)[:, ::-1] + 0.5).matrix
    valid = pair.valid & warped(pair.valid, matrix, pair.valid.shape)
    post = warped(pair.post, matrix, valid.shape)
    native = pair.native and (
        pair.native[0] * valid,
        warped(pair.native[1], matrix, valid.shape) * valid,
    )
    return replace(pair, pre=pair.pre * valid, post=post * valid, valid=valid, native=native)


def likelier_misplaced(scene: Scene) -> str:
    """The side to move: the after image, unless it alone is rectified."""
    pre, post = (
        not (image.source.grid.control_points or image.source.borrowed_place)
        for image in (scene.pre, scene.post)
    )
    return "pre" if post and not pre else "post"


def _match_patches(
    scene: Scene, start: np.ndarray, places: np.ndarray, check: Callable[[], None]
) -> Match:
    grid = scene.layout.grid
    move = grid.matrix @ start @ np.linalg.inv(grid.matrix)
    images = scene.pre, Image(scene.post.survey, grid, move)
    corners, surfaces = np.round(places - PATCH / 2).astype(int), []
    for column, row in corners.tolist():
        check()
        parts = (image.read(Window(row, column, PATCH, PATCH)) for image in images)
        fields = [edge_field(levelled(values, valid), valid) for values, valid in parts]
        surfaces.append(correlations(fields[0], fields[1], PATCH_REACH))
    centres = np.column_stack([corners + PATCH / 2, np.ones(len(corners))])
    return Tiles(centres, np.array(surfaces), start).plainest()


def _settled(match: Match, places: np.ndarray) -> Registration:
    """The plainest transform that does the job at these (column, row) places."""
    if not match.found or not len(places):
        return Registration(False, np.eye(3), 0.0, np.zeros(2))
    places = places[evenly(len(places), 2000)]
    moves = places @ (match.matrix - np.eye(3))[:2, :2].T + match.matrix[:2, 2]
    shift, matrix = np.round(moves.mean(axis=0)), np.eye(3)
    error, rest = (float(np.sqrt(((moves - by) ** 2).sum(axis=1).mean())) for by in (0, shift))
    if error < TOLERANCE:
        return Registration(True, matrix, 0.0, places.mean(axis=0))
    matrix[:2, 2] = shift
    return Registration(
        True, matrix if rest < CLOSE_ENOUGH else match.matrix, error, places.mean(axis=0)
    )
