"""Finding what a file does not declare: fill values, a collar of zeros, a false alpha band."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, spatial

CUSTOMARY_FILLS = (-999, -9999, -99999, -32768, -32767, 32767, 65535, -(2**31), 2**32 - 1)


def is_transparency(band: np.ndarray) -> bool:
    """A true alpha band is mostly opaque where it is not clear; near infrared is not."""
    visible = band[band > 0]
    return not visible.size or np.mean(visible == visible.max()) > 0.5


def find_fills(values: np.ndarray) -> list[float]:
    """Values that stand so far from the rest of a flat sample that they cannot be data."""
    fills: list[float] = []
    for _ in range(3):
        found = []
        for extreme in (values.min(), values.max()) if values.size else ():
            rest = values[values != extreme]
            if not rest.size:
                continue
            low, high = np.percentile(
                rest[~np.isin(rest, CUSTOMARY_FILLS)].tolist() or rest, [1, 99]
            )
            gap = np.abs(rest - extreme).min()
            customary = extreme in CUSTOMARY_FILLS and gap > (high - low) / 4
            repeated = values.size - rest.size >= 16 and extreme != 0 and gap > 10 * (high - low)
            if high > low and (customary or repeated):
                found.append(float(extreme))
        if not found:
            break
        fills += found
        values = values[~np.isin(values, found)]
    return fills


def find_collar(zero: np.ndarray, data: np.ndarray, brightness: np.ndarray) -> np.ndarray:
    """The zero pixels that surround the scene, as opposed to dark water within it.

    A scene's footprint is convex, so its collar lies outside the hull of the data, while
    a bay or a lake cuts into it. Where the shape is in doubt the shore decides: water
    fades into dark pixels, and a collar meets ordinary ones.
    """
    collar = np.zeros(zero.shape, bool)
    if not zero.any() or not data.any():
        return collar
    labels, _ = ndimage.label(~data)
    at_border = np.unique(np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]]))
    sizes = np.bincount(labels[zero], minlength=labels.max() + 1)
    outside = np.bincount(labels[zero & ~_convex_hull(data)], minlength=len(sizes))
    dark = np.percentile(brightness[data], 5)
    for label in at_border[(at_border > 0) & (outside[at_border] >= 16)]:
        part = (labels == label) & zero
        share = outside[label] / sizes[label]
        shore = brightness[ndimage.binary_dilation(part) & data]
        if share > 0.9 or (share > 0.5 and shore.size and np.median(shore) > dark):
            collar |= part
    return collar


def _convex_hull(mask: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(mask.any(axis=1))
    first = mask[rows].argmax(axis=1)
    last = mask.shape[1] - 1 - mask[rows, ::-1].argmax(axis=1)
    corners = [
        np.column_stack([rows + step, edge])
        for step in (-0.25, 0.25)
        for edge in (first - 0.25, last + 0.25)
    ]
    row, column = np.ogrid[: mask.shape[0], : mask.shape[1]]
    inside = np.ones(mask.shape, bool)
    for down, across, offset in spatial.ConvexHull(np.concatenate(corners)).equations:
        inside &= down * row + offset <= -across * column
    return inside
