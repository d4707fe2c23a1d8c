"""Signs that surprising ground is a real event, rather than the translation's ordinary errors."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...basics.filters import local_mean

#: The share of the ground, most surprising first, whose contrast and whose outlines are measured.
TOP_SHARE, OUTLINED_SHARE = 0.03, 0.08


def contrast(surprise: np.ndarray, usable: np.ndarray, among: np.ndarray | None = None) -> float:
    """How far the most surprising ground, or that `among` a part, stands out in patches."""
    ordinary = max(float(np.median(local_mean(surprise, usable, 4)[usable])), 0.5)
    counted = (
        surprise if among is None else np.where(among, surprise, np.minimum(surprise, ordinary))
    )
    values = local_mean(counted, usable, 4)[usable]
    return float(values[values >= np.quantile(values, 1 - TOP_SHARE)].mean() / ordinary)


def novelty(
    marked: np.ndarray, usable: np.ndarray, source: np.ndarray, target: np.ndarray
) -> float:
    """How much more the target image than the source follows the outline of marked ground.

    A shore that is new shows in one image only. Ground that the two sensors merely see
    differently, such as a rough sea, has its outline in both, and gives about 1.
    """
    slope = np.array(np.gradient(local_mean(marked.astype(np.float32), usable, 1)))
    steepness = np.hypot(*slope)
    outline = (steepness > 0.1) & ndimage.minimum_filter(usable, 5, mode="constant")
    if np.count_nonzero(outline) < 20:
        return 1.0
    normal = (slope[:, outline] / steepness[outline])[:, None]

    def following(image: np.ndarray) -> float:
        gradient = np.array(np.gradient(image, axis=(1, 2)))[..., outline]
        across = np.square((gradient * normal).sum(axis=0)).sum()
        return float((across + 1e-9) / (np.square(gradient).sum() - across + 1e-9))

    return following(target) / following(source)


def most_surprising(surprise: np.ndarray, usable: np.ndarray, share: float) -> np.ndarray:
    return usable & (surprise > np.quantile(surprise[usable], 1 - share))


def coherence(marked: np.ndarray, usable: np.ndarray) -> float:
    """0 for marks that are scattered at random, and near 1 for broad patches."""
    share = marked[usable].mean()
    if not 0 < share < 1:
        return 0.0
    around = local_mean(marked.astype(np.float32), usable, 2)[marked & usable].mean()
    return float((around - share) / (1 - share))


def overlap(first: np.ndarray, second: np.ndarray) -> float:
    """Dice's coefficient of two masks."""
    sizes = np.count_nonzero(first) + np.count_nonzero(second)
    return 2 * np.count_nonzero(first & second) / max(sizes, 1)
