"""Simple tests that know only this scene, each as a vote from -1 to 1 at half resolution."""

from __future__ import annotations

import numpy as np

from ...basics.filters import limit
from .channels import COVERS
from .evidence import Measured
from .features import squashed
from .network import Answer

#: On the scale of the evidence, a residual of four times the usual one, where outliers begin.
OUTLIER = 2.2
#: On that scale too, a dNBR of 0.1, where burns begin (Key and Benson 2006).
LEAST_BURN = float(squashed(np.array(0.75)))


def votes_of(answer: Answer, measured: Measured) -> dict[str, np.ndarray]:
    """By name. A test that looks for change in one of the images has "pre" or "post" after it."""
    cloud = limit(answer.covers[COVERS.index("hidden")].max(axis=0) / 4 + np.float32(0.5), 0, 1)
    residual = np.maximum(*(measured.map("pooled_residual", side) for side in (0, 1)))
    outlier = limit(residual - np.float32(OUTLIER), 0, 1) * limit(1 - 2 * cloud, 0)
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
    return {**votes, "hidden": cloud, "outlier": outlier}
