"""Finding the shift, turn and scale between two images, from the directions of their edges."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, optimize

from .edge_fields import correlations, edge_field, levelled, shrunk, warped

#: The wide search runs on images shrunk to about this side, over this share of it.
SEARCH_SIDE, SEARCH_SHARE = 160, 0.25
TURNS, SCALES = (0, -2, 2, -4, 4, -6, 6), (1, 0.97, 1.03, 0.94, 1.06)
CANDIDATES = 3
#: The finest level of the refinement, the tiles along a side, and how far each is searched.
FINEST_SIDE, TILES_A_SIDE, REACH = 800, 8, 6
#: In standard deviations of the correlation away from the peak.
MATCH = 7.0
#: How surely a freer transform must beat a plainer one across the tiles, as a t statistic.
BETTER = 2.5

#: The ways in which each family of transforms may vary, as 2 by 3 matrices about the centre.
_SHIFTS = [[[0, 0, 1], [0, 0, 0]], [[0, 0, 0], [0, 0, 1]]]
_TURN_AND_SCALE = [[[0, -1, 0], [1, 0, 0]], [[1, 0, 0], [0, 1, 0]]]
_STRETCH_AND_SHEAR = [[[1, 0, 0], [0, -1, 0]], [[0, 1, 0], [1, 0, 0]]]
FAMILIES = [
    np.array(_SHIFTS, float),
    np.array(_SHIFTS + _TURN_AND_SCALE, float),
    np.array(_SHIFTS + _TURN_AND_SCALE + _STRETCH_AND_SHEAR, float),
]

Pixels = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Match:
    #: 3 by 3, from (column, row) in the before image to the same ground in the after image.
    matrix: np.ndarray
    #: How far the correlation there stands above chance, in standard deviations.
    strength: float

    @property
    def found(self) -> bool:
        return self.strength >= MATCH


NO_MATCH = Match(np.eye(3), 0.0)


def match_images(pre: Pixels, post: Pixels) -> Match:
    """Each is (bands, rows, columns) in any units, with its valid pixels, on one grid."""
    images = [(levelled(*image), image[1]) for image in (pre, post)]
    side = np.sqrt(pre[1].size)
    factors = [max(round(side / SEARCH_SIDE), 1)]
    while factors[-1] > 1 and side / (factors[-1] // 2) <= FINEST_SIDE:
        factors.append(factors[-1] // 2)
    levels = [[edge_field(*shrunk(*image, factor)) for image in images] for factor in factors]
    best = NO_MATCH
    for start in _search(*levels[0]):
        match = Match(rescaled(start, factors[0]), 0)
        for factor, fields in zip(factors, levels):
            tiles = Tiles.cut(fields[0], fields[1], rescaled(match.matrix, 1 / factor))
            match = tiles.plainest() if factor == factors[-1] else tiles.fit(FAMILIES[1])
            match = Match(rescaled(match.matrix, factor), match.strength)
        best = max(best, match, key=lambda candidate: candidate.strength)
        if best.strength > 2 * MATCH:
            break
    return best


def rescaled(matrix: np.ndarray, factor: float) -> np.ndarray:
    """The same transform, for images with `factor` times as many pixels a side."""
    return np.diag([factor, factor, 1]) @ matrix @ np.diag([1 / factor, 1 / factor, 1])


def _search(pre: np.ndarray, post: np.ndarray) -> list[np.ndarray]:
    """The likeliest transforms, out of every shift at each of a few turns and scales."""
    reach, centre = max(int(SEARCH_SHARE * max(pre.shape)), REACH), np.array(pre.shape[::-1]) / 2
    peaks = []
    for degrees, scale in itertools.product(TURNS, SCALES):
        cosine, sine = scale * np.cos(np.radians(degrees)), scale * np.sin(np.radians(degrees))
        matrix = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
        matrix[:2, 2] = centre - matrix[:2, :2] @ centre
        surface = correlations(pre, warped(post, matrix, pre.shape), reach)
        lag = np.array(np.unravel_index(surface.argmax(), surface.shape))[::-1] - reach
        matrix[:2, 2] += matrix[:2, :2] @ lag
        peaks.append((surface.max(), matrix))
        # Most pairs are in register, and show it at once.
        if len(peaks) == 1 and surface.max() > 2 * MATCH * surface.std():
            break
    corners = np.array([[0, 0, 1], [*2 * centre, 1]]).T
    chosen: list[np.ndarray] = []
    for _, matrix in sorted(peaks, key=lambda peak: -peak[0]):
        if all(np.abs((matrix - other) @ corners).max() > REACH for other in chosen):
            chosen.append(matrix)
    return chosen[:CANDIDATES]


@dataclass(frozen=True)
class Tiles:
    """How well each part of the before image matches around where `start` puts it.

    A transform is judged by the sum over all tiles, so none of them needs a clear peak of its own.
    """

    #: (tiles, 3): each centre's column and row, and 1.
    centres: np.ndarray
    #: (tiles, lags, lags), as `correlations` gives them.
    surfaces: np.ndarray
    start: np.ndarray

    @classmethod
    def cut(cls, pre: np.ndarray, post: np.ndarray, start: np.ndarray) -> Tiles:
        side = max(int(np.sqrt(pre.size) / TILES_A_SIDE), 16)
        rows, columns = (max(size // side, 1) for size in pre.shape)
        height, width = pre.shape[0] // rows, pre.shape[1] // columns
        parts = [
            field[: rows * height, : columns * width]
            .reshape(rows, height, columns, width)
            .swapaxes(1, 2)
            .reshape(-1, height, width)
            for field in (pre, warped(post, start, pre.shape))
        ]
        places = np.indices((rows, columns)).reshape(2, -1)[::-1].T
        centres = np.column_stack([(places + 0.5) * (width, height), np.ones(len(places))])
        return cls(centres, correlations(parts[0], parts[1], REACH), start)

    def plainest(self) -> Match:
        """No move, a shift, a similarity or an affine: the first that no later one surely beats."""
        best = self.judged(np.eye(3))
        for match in map(self.fit, FAMILIES):
            gains = self.scores(match.matrix) - self.scores(best.matrix)
            if gains.sum() > BETTER * np.sqrt(len(gains)) * gains.std():
                best = match
        return best

    def fit(self, family: np.ndarray) -> Match:
        middle = self.centres[:, :2].mean(axis=0)
        size = max(np.abs(self.centres[:, :2] - middle).max(), 1)
        # A unit of any parameter then moves the outermost tile by about a pixel.
        steps = family @ np.array([[1, 0, -middle[0]], [0, 1, -middle[1]], [0, 0, size]]) / size

        def matrix(parameters: np.ndarray) -> np.ndarray:
            return np.eye(3) + np.vstack([np.tensordot(parameters, steps, 1), np.zeros(3)])

        total = self.surfaces.sum(axis=0)
        lag = np.array(np.unravel_index(total.argmax(), total.shape))[::-1] - self._reach
        moves = (self.centres @ (self.start - np.eye(3))[:2].T + lag).ravel()
        design = np.einsum("pij,tj->tip", steps, self.centres).reshape(len(moves), -1)
        first = np.linalg.lstsq(design, moves, rcond=None)[0]
        simplex = first + np.vstack([np.zeros(len(first)), np.eye(len(first))])
        settings = {"initial_simplex": simplex, "xatol": 0.1, "fatol": np.inf}
        found = optimize.minimize(
            lambda p: -self.scores(matrix(p)).sum(), first, method="Nelder-Mead", options=settings
        )
        return self.judged(matrix(found.x))

    def judged(self, matrix: np.ndarray) -> Match:
        lags = np.abs(np.arange(-self._reach, self._reach + 1))
        away = np.maximum(lags[:, None], lags) > 2
        chance = np.sqrt((self.surfaces[:, away] ** 2).mean(axis=1).sum())
        return Match(matrix, float(self.scores(matrix).sum() / (chance + 1e-9)))

    def scores(self, matrix: np.ndarray) -> np.ndarray:
        columns, rows = (self.centres @ (matrix - self.start)[:2].T + self._reach).T
        places = [np.arange(len(rows)), rows, columns]
        return ndimage.map_coordinates(self._splines, places, order=3, prefilter=False)

    @cached_property
    def _splines(self) -> np.ndarray:
        return ndimage.spline_filter(self.surfaces, 3)

    @property
    def _reach(self) -> int:
        return int(self.surfaces.shape[1] // 2)
