"""Which way an image's edges run: what two sensors have in common, whichever side is brighter."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ..basics.filters import local_mean
from ..basics.subsets import evenly

MOST_BANDS = 4
#: The trend over this many pixels is removed: parallel fields match anywhere, corners only once.
TREND = 13


def levelled(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """A few of (bands, rows, columns), each from 0 to 1, with skewed ones evened out."""
    bands = values[evenly(len(values), MOST_BANDS)].astype(np.float32)
    for band in bands if valid.any() else ():
        known = band[valid]
        low, middle, high = np.percentile(known[:: known.size // 20_000 + 1], [1, 50, 99])
        band[:] = ((band - low) / max(high - low, 1e-30)).clip(0, 1.5)
        if middle - low < (high - low) / 3:
            np.sqrt(band, out=band)
    return bands * valid


def shrunk(image: np.ndarray, valid: np.ndarray, factor: int) -> tuple[np.ndarray, np.ndarray]:
    """Means of the valid pixels in blocks, and the blocks that are mostly valid."""
    if factor == 1:
        return image, valid
    rows, columns = (size // factor * factor for size in valid.shape)

    def sums(array: np.ndarray) -> np.ndarray:
        lines = sum(array[..., start:rows:factor, :columns] for start in range(factor))
        return sum(lines[..., start::factor] for start in range(factor))  # type: ignore[index]

    count = sums(valid.astype(np.float32))
    return sums(image) / np.maximum(count, 1), count > factor * factor / 2


def edge_field(image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Twice each edge's angle, as a complex number whose length saturates; zero where masked."""
    interior = ndimage.minimum_filter(valid, 5, mode="constant")
    if not interior.any():
        return np.zeros(valid.shape, np.complex64)
    down, across = np.gradient(local_mean(image, valid, 1), axis=(1, 2))
    strength = (down * down + across * across).sum(axis=0)
    parts = np.array([(across * across - down * down).sum(axis=0), 2 * (across * down).sum(axis=0)])
    parts *= interior / (strength + np.median(strength[interior][::7]) + np.float32(1e-9))
    weight = np.maximum(ndimage.uniform_filter(interior.astype(np.float32), TREND), 1e-3)
    parts -= ndimage.uniform_filter(parts, (1, TREND, TREND)) / weight * interior
    return (parts[0] + 1j * parts[1]).astype(np.complex64)


def warped(image: np.ndarray, matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The pixels nearest to where a 3 by 3 matrix takes each (column, row); zero off the image."""
    rows, columns = (np.arange(size, dtype=np.float32) + 0.5 for size in shape)
    x, y = (
        np.floor(a * columns + (b * rows[:, None] + c)).astype(np.int32)
        for a, b, c in matrix[:2].astype(np.float32)
    )
    height, width = image.shape[-2:]
    inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    return np.take(image.reshape(*image.shape[:-2], -1), (y * width + x) * inside, axis=-1) * inside


def correlations(pre: np.ndarray, post: np.ndarray, reach: int) -> np.ndarray:
    """For (..., rows, columns) fields: the match at each lag of `post`, from -reach to reach."""
    size = [fft.next_fast_len(side + reach) for side in pre.shape[-2:]]
    surface = fft.ifft2(fft.fft2(post, size) * fft.fft2(pre, size).conj()).real
    lags = np.arange(-reach, reach + 1)
    return surface[..., lags[:, None], lags]
