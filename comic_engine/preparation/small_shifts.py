"""Estimating and removing a shift of a few pixels between two images."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ..basics.cores import side_by_side
from ..basics.filters import local_mean
from .pair import Pair

SEARCH = 16
#: Larger shifts are reported but left alone.
LARGEST_CORRECTED = 8
#: How many robust standard deviations a correlation peak must stand above the rest.
PEAK_SIGNIFICANCE = 6.0

Shift = tuple[int, int]


def estimate_shift(pair: Pair, threads: int = 1) -> Shift:
    """The (rows, columns) by which features of the after image lie from those of the before.

    Edges run the same way in any sensor, whichever side is brighter, so the two fields of
    edge orientation are correlated. No clear peak gives (0, 0).
    """
    interior = ndimage.minimum_filter(pair.valid, 5, mode="constant")
    if not interior.any():
        return 0, 0
    size = [fft.next_fast_len(side + SEARCH) for side in interior.shape]
    pre, post = side_by_side(
        lambda image: fft.fft2(_orientation(image, pair.valid, interior), size),
        (pair.pre, pair.post),
        threads,
    )
    lags = np.arange(-SEARCH, SEARCH + 1)
    surface = fft.ifft2(post * pre.conj()).real[np.ix_(lags, lags)]
    # Long straight edges correlate along their whole length; only a compact peak is a shift.
    relief = surface - ndimage.median_filter(surface, 9)
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    noise = 1.4826 * np.median(np.abs(relief))
    gain = surface[row, column] - surface[SEARCH, SEARCH]
    shift = int(lags[row]), int(lags[column])
    if relief[row, column] < PEAK_SIGNIFICANCE * noise or gain < 2 * noise:
        return 0, 0
    return shift if max(map(abs, shift)) > 1 else (0, 0)


def remove_shift(pair: Pair, shift: Shift) -> Pair:
    """Move each image half way, as nothing says which of them is in the right place."""
    if not any(shift):
        return pair
    half = int(shift[0] / 2), int(shift[1] / 2)
    rest = half[0] - shift[0], half[1] - shift[1]
    return replace(
        pair, pre=_moved(pair.pre, pair.valid, half), post=_moved(pair.post, pair.valid, rest)
    )


def _moved(image: np.ndarray, valid: np.ndarray, shift: Shift) -> np.ndarray:
    """A pixel that nothing valid moves onto keeps its value, so the mask stays as it is."""
    rows, columns = (
        np.clip(np.arange(size) - step, 0, size - 1) for size, step in zip(valid.shape, shift)
    )
    return np.where(valid & valid[rows][:, columns], image[:, rows][:, :, columns], image)


def _orientation(image: np.ndarray, valid: np.ndarray, interior: np.ndarray) -> np.ndarray:
    down, across = np.gradient(local_mean(image, valid, 1), axis=(1, 2))
    strength = (down * down + across * across).sum(axis=0)
    field = (across * across - down * down).sum(axis=0) + 2j * (across * down).sum(axis=0)
    field /= strength + np.median(strength[interior]) + np.float32(1e-9)
    return (field - field[interior].mean()) * interior
