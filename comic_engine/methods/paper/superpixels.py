"""Co-segmentation of two images into superpixels, and their mean features (section 3.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.filters import fill_nearest
from ...basics.storable import stored

SLIC_ITERATIONS = 5


@dataclass(frozen=True)
class Superpixels:
    #: Numbered from 0. Masked pixels have the label of a superpixel near them.
    labels: np.ndarray
    valid: np.ndarray

    def means(self, image: np.ndarray) -> np.ndarray:
        """(bands, superpixels) means of the valid pixels, equations (7) and (10)."""
        labels = self.labels[self.valid]
        sizes = np.bincount(labels)
        return np.array([np.bincount(labels, band[self.valid]) / sizes for band in image])

    def paint(self, values: np.ndarray) -> np.ndarray:
        return values.astype(np.float32)[self.labels]


@stored("segmenter")
@dataclass(frozen=True)
class Segmenter:
    """Superpixels of a size in pixels, whatever the size of the scene."""

    size: float
    compactness: float

    @property
    def step(self) -> int:
        """The spacing of each image's SLIC seeds. Merging two maps about halves their size."""
        return max(round(np.sqrt(2 * self.size)), 3)

    @property
    def halo(self) -> int:
        return 6 * self.step

    def segment(
        self,
        first: np.ndarray,
        second: np.ndarray,
        valid: np.ndarray,
        origin: tuple[int, int] = (0, 0),
    ) -> Superpixels:
        """Intersect each image's SLIC map, and give the slivers to their neighbours."""
        from skimage.measure import label

        one, other = (self._slic(fill_nearest(image, valid), origin) for image in (first, second))
        pieces = label((one * (other.max() + 1) + other) * valid, connectivity=1)
        sizes = np.bincount(pieces[valid], minlength=1)
        large = (sizes >= min(self.size / 4, sizes.max()))[pieces] & valid
        pieces = fill_nearest(pieces, large)
        return Superpixels((np.cumsum(np.bincount(pieces.ravel()) > 0) - 1)[pieces], valid)

    def _slic(self, image: np.ndarray, origin: tuple[int, int]) -> np.ndarray:
        from skimage.segmentation import slic

        # Padding puts the seeds on one lattice for the whole scene, so windows agree.
        step, (rows, columns) = self.step, image.shape[1:]
        top, left = origin[0] % step, origin[1] % step
        padding = [(0, 0), (top, -(top + rows) % step), (left, -(left + columns) % step)]
        padded = np.pad(np.clip(image, 0, 1), padding, mode="edge")
        labels = slic(
            np.ascontiguousarray(np.moveaxis(padded, 0, -1)),
            n_segments=padded[0].size // step**2,
            # SLIC stretches each window to [0, 1]; this undoes it.
            compactness=self.compactness * np.sqrt(len(image)) / max(np.ptp(padded), 1e-3),
            max_num_iter=SLIC_ITERATIONS,
            sigma=1,
            convert2lab=False,
            enforce_connectivity=False,
            start_label=1,
            channel_axis=-1,
        )
        return labels[top : top + rows, left : left + columns].astype(np.int64)
