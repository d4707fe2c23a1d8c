"""Simple tests that know only this scene, each as a vote from -1 to 1 at half resolution."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from ...basics.filters import limit
from .channels import COVERS
from .evidence import Measured
from .features import squashed
from .indices import LEAST_DNBR
from .network import Answer

#: Where outliers begin, on the scale of the evidence: a pooled residual of four times the usual
#: one, and a place's own of five times.
OUTLIER, OWN_RESIDUAL = 2.2, 1.6
#: The log-odds below which the network has overlooked an outlier.
OVERLOOKED = -3.0
#: On the scale of the evidence.
LEAST_BURN = float(squashed(np.array(7.5 * LEAST_DNBR)))


def votes_of(answer: Answer, measured: Measured) -> dict[str, np.ndarray]:
    """By name. A test that looks for change in one of the images has "pre" or "post" after it."""
    hidden = answer.covers[COVERS.index("hidden")][list(measured.optical)].max(axis=0, initial=-2)
    cloud = limit(hidden / 4 + np.float32(0.5), high=1)
    outlier = np.maximum(*(_outliers(measured, side) for side in (0, 1))) * limit(1 - 2 * cloud, 0)
    votes = {}
    for side, image in enumerate(("pre", "post")):
        votes[f"ratio {image}"] = measured.map("capped_ratio", side) / 2
        votes[f"darkness {image}"] = -measured.map("above_otsu", side)
        if measured.has("burn_change"):
            votes[f"burn {image}"] = (2 - 4 * side) * measured.map("burn_change") - 2 * LEAST_BURN
    for vote in votes.values():
        limit(vote, -1, 1)
        # These describe the main change, so they have no veto over a second one.
        vote -= limit(vote.copy(), high=0) * outlier
    if measured.has("difference_above_otsu"):
        votes["difference"] = limit(measured.map("difference_above_otsu").copy(), -1, 1)
    for vote in votes.values():
        # To each of them, a cloud is a change.
        vote -= limit(vote.copy(), 0) * cloud
    overlooked = expit(np.float32(OVERLOOKED) - answer.change[::2, ::2])
    return {**votes, "hidden": cloud, "outlier": outlier * overlooked}


def _outliers(measured: Measured, side: int) -> np.ndarray:
    """From 0 to 1. Pooling alone would draw a rim around every stark change."""
    pooled = measured.map("pooled_residual", side) - np.float32(OUTLIER)
    own = measured.map("residual", side) - np.float32(OWN_RESIDUAL)
    return limit(2 * np.minimum(pooled, own), 0, 1)
