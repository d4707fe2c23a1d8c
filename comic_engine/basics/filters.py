"""Image filters that masked pixels do not influence."""

from __future__ import annotations

import functools

import numpy as np
from scipy import ndimage

#: A Gaussian kernel reaches this many sigmas.
TRUNCATE = 3.0
RUN = 32


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian over the last two axes of a float image, with zeros beyond the edges.

    Each run of pixels is one matrix product, which is about twice as fast as SciPy's filter.
    """
    reach = int(TRUNCATE * sigma + 0.5)
    if not reach:
        return image.copy()
    offsets = np.arange(RUN + 2 * reach) - np.arange(RUN)[:, None] - reach
    kernel = np.exp(-0.5 * (offsets / sigma) ** 2) * (np.abs(offsets) <= reach)
    kernel = (kernel / kernel[0].sum()).astype(image.dtype)
    rows, columns = image.shape[-2:]
    height, width = (-(-size // RUN) * RUN for size in (rows, columns))
    padded = np.zeros((height + 2 * reach, width + 2 * reach), image.dtype)
    down = np.empty((height, width + 2 * reach), image.dtype)
    result = np.empty((*image.shape[:-2], height, width), image.dtype)
    for index in np.ndindex(image.shape[:-2]):
        padded[reach : reach + rows, reach : reach + columns] = image[index]
        for start in range(0, height, RUN):
            np.matmul(kernel, padded[start : start + len(kernel.T)], out=down[start : start + RUN])
        for start in range(0, width, RUN):
            across = result[index][:, start : start + RUN]
            np.matmul(down[:, start : start + len(kernel.T)], kernel.T, out=across)
    return result[..., :rows, :columns]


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
    return blur(image if whole else image * weight, sigma) / coverage(weight, sigma)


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
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def double(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `halve` by bilinear interpolation, to `shape` in the last two axes."""
    for axis in (-1, -2):
        coarse = np.moveaxis(image, axis, 0)
        size = list(image.shape)
        size[axis] *= 2
        image = np.empty(size, image.dtype)
        fine = np.moveaxis(image, axis, 0)
        step = (coarse[1:] - coarse[:-1]) / 4
        fine[0], fine[-1] = coarse[0], coarse[-1]
        fine[1:-1:2], fine[2::2] = coarse[:-1] + step, coarse[1:] - step
    return image[..., : shape[-2], : shape[-1]]
