"""What `published` and `its` share: superpixel sizes and the K-means decision."""

from __future__ import annotations

import numpy as np

from ...options import Options
from ...preparation.pair import Pair
from ..interface import Evidence, Rule
from .decision import Decision
from .superpixels import Segmenter, Superpixels

#: The paper's count for its smallest pair, and the sizes in pixels that bound it.
DEFAULT_COUNT = 2000
SMALLEST, LARGEST = 16, 64
#: The sizes that a count given by the user can lead to.
SIZE_LIMITS = 4, 5000


def segment_for_testing(sample: Pair, options: Options) -> tuple[Segmenter, Superpixels]:
    """Co-segment the two real images (section 3.5)."""
    count = options.test_superpixels
    return _segment(sample, sample.post, _test_size(sample, options), options, exact=bool(count))


def segment_for_fitting(sample: Pair, translated: np.ndarray, options: Options) -> Superpixels:
    """Co-segment the before image and its translation (section 3.2)."""
    count = options.fit_superpixels
    size = _scene_pixels(sample) / count if count else 2 * _test_size(sample, options)
    return _segment(sample, translated, size, options, exact=bool(count))[1]


def kmeans_rule(boundary: Decision, difference: np.ndarray, unit: str) -> Rule:
    high = max(float(np.quantile(difference, 0.999)), boundary.threshold + boundary.separation)
    return Rule(boundary.threshold, boundary.separation / 10, float(difference.min()), high, unit)


def painted(
    superpixels: Superpixels, features: np.ndarray, difference: np.ndarray, boundary: Decision
) -> Evidence:
    return Evidence(
        superpixels.paint(difference), superpixels.paint(difference + boundary.offset(features))
    )


def _scene_pixels(sample: Pair) -> int:
    """Counts of superpixels refer to the whole scene, not to the sample."""
    return sample.scene_pixels or np.count_nonzero(sample.valid)


def _test_size(sample: Pair, options: Options) -> float:
    if options.test_superpixels:
        return _scene_pixels(sample) / options.test_superpixels
    return float(np.clip(_scene_pixels(sample) / DEFAULT_COUNT, SMALLEST, LARGEST))


def _segment(
    sample: Pair, second: np.ndarray, size: float, options: Options, *, exact: bool
) -> tuple[Segmenter, Superpixels]:
    """Two images that share their edges cut each other less, so an `exact` size takes two tries."""

    def attempt(nominal: float) -> tuple[Segmenter, Superpixels]:
        segmenter = Segmenter(float(np.clip(nominal, *SIZE_LIMITS)), options.compactness)
        return segmenter, segmenter.segment(sample.pre, second, sample.valid)

    segmenter, superpixels = attempt(size)
    if not exact:
        return segmenter, superpixels
    reached = np.count_nonzero(sample.valid) / (superpixels.labels.max() + 1)
    return attempt(segmenter.size * size / reached)
