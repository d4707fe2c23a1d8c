"""Joining the network's answer with the scene's own test.

The network is apt to ignore change that is unlike any that it was trained on. The likelihood ratio
knows no kinds of change, so where it stands out it gets a share of the say, though under half.
"""

from __future__ import annotations

import numpy as np

from ...basics.filters import double
from .channels import COVERS, MAPS
from .evidence import Measured, SceneEvidence
from .network import Answer

#: The test's share of the probability, at most.
SHARE = np.float32(0.4)
#: The contrast at which the test gets half of that. Pairs in which nothing happened reach 3.
CONTRAST = 3.5
#: On the scale of the evidence, a residual of six times the usual one, which counts by itself.
LONE_RESIDUAL = 2.7
#: Between two images, from which their plain difference is half of the test.
CORRELATION = 0.45


def joined_log_odds(
    answer: Answer, measured: Measured, evidence: SceneEvidence, target: str
) -> np.ndarray:
    """The test cannot tell one event from another, so it has no say when one is looked for."""
    if target != "any":
        return answer.change
    test, share = _scene_test(measured.maps, evidence)
    share *= SHARE * _probability(-answer.covers[COVERS.index("hidden")].max(axis=0))
    left, added = double(np.array([1 - share, share * test]), answer.change.shape)
    probability = left * _probability(answer.change) + added
    return np.log((probability + np.float32(1e-6)) / (np.float32(1 + 1e-6) - probability))


def _scene_test(maps: np.ndarray, evidence: SceneEvidence) -> tuple[np.ndarray, np.ndarray]:
    """Its probability of change, and from 0 to 1 how much it has to say."""
    before, after = (side.contrast for side in evidence.sides)
    forward = _probability(5 * (after - before))
    ratios = [_probability(4 * maps[MAPS.index("capped_ratio", side)]) for side in (0, 1)]
    test = ratios[0] + forward * (ratios[1] - ratios[0])
    if evidence.differences is not None:
        alike = _probability(15 * (evidence.differences.correlation - CORRELATION)) / 2
        test += alike * (_probability(3 * maps[MAPS.index("difference_above_otsu")]) - test)
    residual = np.maximum(*(maps[MAPS.index("pooled_residual", side)] for side in (0, 1)))
    lone = _probability(6 * (residual - np.float32(LONE_RESIDUAL)))
    return np.maximum(test, lone), np.maximum(
        _probability(4 * (max(before, after) - CONTRAST)), lone
    )


def _probability(log_odds: np.ndarray | float) -> np.ndarray:
    return (1 + np.tanh(np.asarray(log_odds, np.float32) / 2)) / 2
