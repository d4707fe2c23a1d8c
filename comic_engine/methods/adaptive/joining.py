"""Joining the network's answer with plain tests that know only this scene.

The network is apt to misjudge change that is unlike any that it was trained on. A plain test draws
the right line where it suits the scene, and nonsense elsewhere. So each test counts as far as the
scene bears it out, and a logistic regression on held-out pairs has set the weights (stacking,
Wolpert 1992).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...basics.filters import double, limit
from ...basics.storable import stored
from .channels import COVERS
from .differences import Differences
from .evidence import Measured
from .features import pixels, weighted_sum
from .network import Answer

#: What the regression weighs.
TERMS = ("network", "constant", "ratio", "darkness", "difference", "hidden", "outlier")
#: The term that each of `_tests` belongs to.
TESTS = ("ratio", "ratio", "darkness", "darkness", "difference", "hidden", "outlier")
#: The network is not believed beyond these log-odds.
SUREST = 16.0
#: Between two images, from which their plain difference means something.
CORRELATION = 0.3
#: On the scale of the evidence, a residual of four times the usual one, where outliers begin.
OUTLIER = 2.2
#: The log-odds that a stark outlier gains where no test finds a main change, and where one does.
ALONE, BESIDE = 3.0, 0.75


@stored("join", tests="t")
@dataclass(frozen=True)
class Join:
    """The factors of one scene."""

    network: float
    constant: float
    tests: np.ndarray

    @classmethod
    def fit(
        cls,
        stacking: np.ndarray,
        answer: Answer,
        sample: Measured,
        differences: Differences | None,
        target: str,
    ) -> Join:
        """`stacking` has a weight for each of `TERMS`."""
        valid = sample.map("coverage") > 0
        *others, difference, _, _ = pixels(_tests(answer, sample), valid) > 0
        probability = expit(answer.change[::2, ::2][valid])
        agreement = np.maximum([expected_kappa(probability, flagged) for flagged in others], 1e-6)
        # A test that agrees less than the best one adds little but its own errors.
        trust = agreement * (agreement / agreement.max()) ** 2
        clarity = _clarity(differences)
        outlier = np.interp(trust.max(), (0, 0.5), (ALONE, BESIDE))
        if target != "any":
            # These two cannot tell one event from another.
            outlier = 0
            clarity *= probability[difference].sum() / (difference.sum() + 1)
        weights = dict(zip(TERMS, stacking.tolist()))
        factors = np.multiply([weights[name] for name in TESTS], [*trust, clarity, 1, outlier])
        return cls(weights["network"], weights["constant"], factors.astype(np.float32))

    def log_odds(self, answer: Answer, window: Measured) -> np.ndarray:
        added = weighted_sum(self.tests, _tests(answer, window)) + np.float32(self.constant)
        odds = limit(answer.change.copy(), -SUREST, SUREST)
        odds *= self.network
        odds += double(added, odds.shape)
        return odds


def expected_kappa(probability: np.ndarray, changed: np.ndarray) -> float:
    """Cohen's kappa of the map `changed`, if each pixel changed with its probability."""
    actual, mapped = probability.mean(dtype=float), changed.mean()
    both = probability[changed].sum(dtype=float) / changed.size
    return float(2 * (both - actual * mapped) / max(actual + mapped - 2 * actual * mapped, 1e-9))


def _tests(answer: Answer, measured: Measured) -> np.ndarray:
    """From -1 to 1, at half resolution: eq. (41) both ways, Otsu's thresholds, and the rest."""
    cloud = limit(answer.covers[COVERS.index("hidden")].max(axis=0) / 4 + np.float32(0.5), 0, 1)
    residual = np.maximum(*(measured.map("pooled_residual", side) for side in (0, 1)))
    outlier = limit(residual - np.float32(OUTLIER), 0, 1) * limit(1 - 2 * cloud, 0)
    planes = [
        *(measured.map("capped_ratio", side) / 2 for side in (0, 1)),
        *(-measured.map("above_otsu", side) for side in (0, 1)),
        measured.map("difference_above_otsu"),
    ]
    tests = limit(np.array([*planes, cloud, outlier]), -1, 1)
    # These were fitted to the main change, so they have no veto over a second one.
    for test in tests[:4]:
        test -= limit(test.copy(), high=0) * outlier
    # To each of them, a cloud is a change.
    for test in tests[:5]:
        test -= limit(test.copy(), 0) * cloud
    return tests


def _clarity(differences: Differences | None) -> float:
    """From 0 to 1: how plainly the difference between two like images falls in two classes."""
    if differences is None:
        return 0
    alike = expit(10 * (differences.correlation - CORRELATION))
    return float(alike * expit(3 * np.clip(differences.separation, -1, 1)))
