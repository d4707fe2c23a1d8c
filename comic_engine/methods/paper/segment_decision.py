"""What `published` and `its` share: superpixel sizes and the K-means decision."""

from __future__ import annotations

import numpy as np

from ...options import Options
from ...preparation.pair import Pair
from ..interface import Evidence, Rule
from .decision import Boundary
from .superpixels import Segmenter, Superpixels

#: The paper's count for its smallest pair, and the sizes in pixels that bound it.
DEFAULT_COUNT = 2000
SMALLEST, LARGEST = 16, 64


def segmenters(sample: Pair, options: Options) -> tuple[Segmenter, Segmenter]:
    """For fitting and for testing. Counts refer to the whole scene, not to the sample."""
    pixels = sample.scene_pixels or np.count_nonzero(sample.valid)
    test = float(np.clip(pixels / DEFAULT_COUNT, SMALLEST, LARGEST))
    if options.test_superpixels:
        test = pixels / options.test_superpixels
    fit = pixels / options.fit_superpixels if options.fit_superpixels else 2 * test
    fit, test = np.clip([fit, test], 4, 5000).tolist()
    return Segmenter(fit, options.compactness), Segmenter(test, options.compactness)


def kmeans_rule(boundary: Boundary, difference: np.ndarray, unit: str) -> Rule:
    high = max(float(np.quantile(difference, 0.999)), boundary.threshold + boundary.separation)
    return Rule(boundary.threshold, boundary.separation / 10, float(difference.min()), high, unit)


def painted(
    superpixels: Superpixels, features: np.ndarray, difference: np.ndarray, boundary: Boundary
) -> Evidence:
    return Evidence(
        superpixels.paint(difference), superpixels.paint(difference + boundary.offset(features))
    )
