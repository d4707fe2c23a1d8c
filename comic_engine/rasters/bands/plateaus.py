"""Measuring the patches of one extreme value: their shape, and how the ground meets them.

Fill ends in a cliff, and often has a drawn outline. Water, shadow and snow that reach the end
of the range do so by degrees, through mixed pixels, along a ragged shore.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage, spatial

SMALLEST = 16
MOST_SHAPES_TRIED = 60


class Plateaus:
    """Each measure is an array by patch. Entry 0 pools the patches too small to judge alone."""

    def __init__(self, flat: np.ndarray, data: np.ndarray, distance: np.ndarray) -> None:
        """`data` is the valid rest, and `distance` how far each pixel is from the extreme value."""
        labels, _ = ndimage.label(flat, np.ones((3, 3)))
        large = np.bincount(labels.ravel()) >= SMALLEST
        large[0] = False
        #: 0 outside the patches; otherwise one more than the patch's entry.
        self.labels = ((np.cumsum(large) * large + 1)[labels] * flat).astype(np.int32)
        self.count, self.flat, self.data = int(large.sum()) + 1, flat, data
        self.area = self._sum(self.labels, flat)

        typical = max(float(np.median(distance[data][::5])), 1e-30)
        level = np.minimum(distance / typical, 2)
        self._near, far = (ndimage.maximum_filter(self.labels, size) for size in (3, 9))
        self._shore = data & (self._near > 0)
        inland = data & (far > 0) & ~ndimage.maximum_filter(flat, 5)
        shore_level = self._mean(self._near, self._shore, level)
        #: The pixels beside it are mixed: nearer to its value than those a little further off.
        self.soft = shore_level < 0.75 * self._mean(far, inland, level)
        #: The ground beside it is nearly as dark, or as bright.
        self.blends = self._mean(self._near, self._shore, level < 0.25) > 0.4

    def pixels(self, chosen: np.ndarray) -> np.ndarray:
        return np.append(False, chosen)[self.labels]

    def share_of_rim(self, marked: np.ndarray) -> np.ndarray:
        """How much of each patch's outermost pixels is marked."""
        return self._mean(self.labels, self.flat & ndimage.maximum_filter(self.data, 3), marked)

    @cached_property
    def ragged(self) -> np.ndarray:
        """With many pinholes and spurs."""
        around = ndimage.convolve(self.flat.view(np.uint8), np.ones((3, 3), np.uint8))
        odd = (self._shore & (around >= 6)) | (self.flat & (around <= 3))
        return self._sum(self._near, odd) > 0.04 * self._sum(self._near, self._shore)

    @cached_property
    def outside(self) -> np.ndarray:
        """The share of each that lies around the data's convex hull, as a collar does."""
        return self._mean(self.labels, self.flat, ~convex_hull(self.data))

    @cached_property
    def surrounding(self) -> np.ndarray:
        """At the border, where patches hold most of it: the ground around a clipped outline."""
        border = np.concatenate([self.labels[[0, -1]].ravel(), self.labels[:, [0, -1]].ravel()])
        return np.isin(np.arange(self.count), border[border > 1] - 1) & (np.mean(border > 1) > 0.7)

    @cached_property
    def length(self) -> np.ndarray:
        """The longer side of each one's box, as a share of the image's."""
        sides = [
            max((part.stop - part.start) / size for part, size in zip(box, self.flat.shape))
            for box in self._boxes[1:]
        ]
        return np.array([0, *sides])

    def convex(self, among: np.ndarray) -> np.ndarray:
        """Discs, boxes and stripes."""
        found = np.zeros(self.count, bool)
        for entry in np.argsort(-self.area * among)[:MOST_SHAPES_TRIED]:
            if entry and among[entry]:
                shape = self.labels[self._boxes[entry]] == entry + 1
                found[entry] = shape.sum() > 0.95 * convex_hull(shape).sum()
        return found

    @cached_property
    def _boxes(self) -> list[tuple[slice, slice]]:
        return list(ndimage.find_objects(self.labels, self.count))

    def _sum(
        self, labels: np.ndarray, where: np.ndarray, values: np.ndarray | None = None
    ) -> np.ndarray:
        weights = None if values is None else values[where]
        return np.bincount(labels[where], weights, self.count + 1)[1:]

    def _mean(self, labels: np.ndarray, where: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._sum(labels, where, values) / np.maximum(self._sum(labels, where), 1)


def convex_hull(mask: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(mask.any(axis=1))
    first = mask[rows].argmax(axis=1)
    last = mask.shape[1] - 1 - mask[rows, ::-1].argmax(axis=1)
    corners = [
        np.column_stack([rows + step, edge])
        for step in (-0.01, 0.01)
        for edge in (first - 0.01, last + 0.01)
    ]
    down, across, offset = spatial.ConvexHull(np.concatenate(corners)).equations.T
    # Each edge of the hull bounds each row from one side.
    with np.errstate(divide="ignore", invalid="ignore"):
        bounds = -(np.arange(len(mask))[:, None] * down + offset) / across
    left, right = bounds[:, across < -1e-9].max(axis=1), bounds[:, across > 1e-9].min(axis=1)
    row, column = np.ogrid[: mask.shape[0], : mask.shape[1]]
    spanned = (row >= rows[0]) & (row <= rows[-1])
    return spanned & (column >= left[:, None]) & (column <= right[:, None])
