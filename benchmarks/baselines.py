"""The two plain methods that an analyst would otherwise use, on the mean of the bands."""

from __future__ import annotations

import numpy as np

from comic_engine.basics.clustering import otsu_threshold
from comic_engine.basics.filters import local_mean


def dark_after(pre: np.ndarray, post: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Otsu's threshold on the after image alone, blurred by 2 pixels, as flood mappers do."""
    smooth = local_mean(post.mean(axis=0), valid, 2)
    return smooth < otsu_threshold(smooth[valid])


def log_ratio(pre: np.ndarray, post: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Otsu's threshold on the size of the log-ratio, blurred by 1.5 pixels."""
    ratio = np.abs(local_mean(_logarithm(post, valid) - _logarithm(pre, valid), valid, 1.5))
    return ratio > otsu_threshold(ratio[valid])


def _logarithm(image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    values = image.mean(axis=0)
    if np.median(values[valid]) < 0:
        return values * np.float32(np.log(10) / 10)
    # One step of an 8-bit image keeps the zeros finite.
    return np.log(np.maximum(values, 0) + np.float32(np.quantile(values[valid], 0.999) / 255))


BASELINES = {"Otsu on after": dark_after, "log-ratio": log_ratio}
