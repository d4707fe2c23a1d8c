"""Telling the ground that a translation may learn from, without a reference map."""

from __future__ import annotations

import numpy as np

from ...basics.clustering import kmeans, nearest_centre
from ...basics.filters import local_mean
from ...basics.subsets import evenly

TRUSTED_SHARE = 0.75
#: Sigma, in pixels, of the window that averages speckle and texture out of the error.
POOLING = 3.0
COVER_CLASSES = 8
CLUSTERED_POINTS = 10_000


def trusted_ground(
    source: np.ndarray, target: np.ndarray, translated: np.ndarray, valid: np.ndarray
) -> np.ndarray:
    """Where the translation of `source` is nearest to `target`, all (bands, rows, columns).

    Each class of cover keeps at least its better half. Otherwise a rare one that is not yet
    learnt, such as water, would be dropped whole and never be learnt.
    """
    error = np.abs(local_mean(translated - target, valid, POOLING)).mean(axis=0)[valid]
    cover = local_mean(source, valid, POOLING)[:, valid]
    centres, _ = kmeans(cover[:, evenly(len(error), CLUSTERED_POINTS)], COVER_CLASSES)
    classes = nearest_centre(cover, centres)
    limits = np.full(len(centres), np.quantile(error, TRUSTED_SHARE))
    for index in np.unique(classes):
        limits[index] = max(limits[index], np.median(error[classes == index]))
    trusted = np.zeros_like(valid)
    trusted[valid] = error <= limits[classes]
    return trusted
