"""Image filters that masked pixels do not influence."""

from __future__ import annotations

import functools

import numpy as np
from scipy import ndimage

#: A Gaussian kernel reaches this many sigmas.
TRUNCATE = 3.0


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian over the last two axes of a float image, with zeros beyond the edges.

    For the narrow kernels that are usual here, it is several times as fast as SciPy's filter.
    """
    reach = int(TRUNCATE * sigma + 0.5)
    if not reach:
        return image.copy()
    taps = np.exp(-0.5 * (np.arange(reach + 1) / sigma) ** 2)
    ratios, scale = (taps[1:] / taps[:-1]).tolist(), float((2 * taps.sum() - 1) ** -2)
    rows, columns = image.shape[-2:]
    # In the flattened image, each neighbour lies at a fixed distance.
    width = columns + reach
    padded = np.zeros((rows + 2 * reach, width), image.dtype)
    down = np.zeros(rows * width + 2 * reach, image.dtype)
    across, result = np.empty((rows, width), image.dtype), np.empty(image.shape, image.dtype)
    for index in np.ndindex(image.shape[:-2]):
        padded[reach:-reach, :columns] = image[index]
        _sum_neighbours(padded.ravel(), width, ratios, down[reach:-reach])
        _sum_neighbours(down, 1, ratios, across.ravel())
        np.multiply(across[:, :columns], scale, out=result[index])
    return result


def _sum_neighbours(line: np.ndarray, step: int, ratios: list[float], out: np.ndarray) -> None:
    """A symmetric kernel by Horner's rule, from the ratio of each tap to the one before it."""
    reach = len(ratios)
    shifted = [line[n * step : n * step + len(out)] for n in range(2 * reach + 1)]
    np.add(shifted[0], shifted[-1], out=out)
    for distance in reversed(range(reach)):
        out *= ratios[distance]
        out += shifted[reach - distance]
        if distance:
            out += shifted[reach + distance]


def coverage(weight: np.ndarray, sigma: float) -> np.ndarray:
    """The blur of a weight map, kept above zero so that it can divide."""
    if weight.min() == 1:
        return _full_coverage(weight.shape, sigma)
    return np.maximum(blur(weight.astype(np.float32), sigma), np.float32(1e-12))


@functools.lru_cache(maxsize=12)
def _full_coverage(shape: tuple[int, ...], sigma: float) -> np.ndarray:
    rows, columns = (
        ndimage.gaussian_filter1d(
            np.ones(size, np.float32), sigma, mode="constant", truncate=TRUNCATE
        )
        for size in shape
    )
    covered = np.outer(rows, columns)
    covered.setflags(write=False)
    return covered


def local_mean(image: np.ndarray, weight: np.ndarray, sigma: float) -> np.ndarray:
    """The Gaussian mean around each pixel, of the pixels that have weight."""
    whole = weight.min() == 1 and image.dtype.kind == "f"
    sums = blur(image if whole else image * weight, sigma)
    sums /= _full_coverage(weight.shape, sigma) if whole else coverage(weight, sigma)
    return sums


def fill_nearest(image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Give each masked pixel the value of the nearest valid one."""
    if valid.all() or not valid.any():
        return image
    rows, columns = ndimage.distance_transform_edt(
        ~valid, return_distances=False, return_indices=True
    )
    return image[..., rows, columns]


def halve(image: np.ndarray) -> np.ndarray:
    """Means of 2x2 blocks; an odd last row or column is averaged with zeros."""
    odd = [(0, 0)] * (image.ndim - 2) + [(0, size % 2) for size in image.shape[-2:]]
    if any(after for _, after in odd):
        image = np.pad(image, odd)
    rows = image[..., ::2, :] + image[..., 1::2, :]
    line = rows.ravel()
    return ((line[::2] + line[1::2]) * 0.25).reshape(*rows.shape[:-1], rows.shape[-1] // 2)


def double(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `halve` by bilinear interpolation, to `shape` in the last two axes."""
    *leading, rows, columns = image.shape
    result = np.empty((*leading, 2 * rows, 2 * columns), image.dtype)
    wide = np.empty((rows, 2 * columns), image.dtype)
    for index in np.ndindex(*leading):
        coarse = image[index]
        # As one long row, whose values at the real rows' ends are then put right.
        _interpolate(coarse.ravel(), wide.ravel())
        wide[:, 0], wide[:, -1] = coarse[:, 0], coarse[:, -1]
        _interpolate(wide, result[index])
    return result[..., : shape[-2], : shape[-1]]


def _interpolate(coarse: np.ndarray, fine: np.ndarray) -> None:
    step = coarse[1:] - coarse[:-1]
    step *= 0.25
    fine[0], fine[-1] = coarse[0], coarse[-1]
    np.add(coarse[:-1], step, out=fine[1:-1:2])
    np.subtract(coarse[1:], step, out=fine[2::2])


def limit(values: np.ndarray, low: float | None = None, high: float | None = None) -> np.ndarray:
    """Clip in place. NumPy compares with a row of values several times faster than with one."""
    for bound, choose in ((low, np.maximum), (high, np.minimum)):
        if bound is not None:
            choose(values, np.full(values.shape[-1:], bound, values.dtype), out=values)
    return values
