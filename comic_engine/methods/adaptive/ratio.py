"""The full likelihood ratio of equation (41), with mixtures for both hypotheses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import kmeans
from ...basics.filters import limit
from ...basics.storable import stored
from ...basics.subsets import evenly
from ..copulas.gaussian_mixture import GaussianMixture, fit_gaussian_mixture
from .features import flat, pixels

FIT_POINTS = 40_000
ROUNDS, EM_ITERATIONS = 2, 6
UNCHANGED_COMPONENTS, CHANGED_COMPONENTS = 6, 2
VARIANCE_FLOOR = 0.02
FEWEST_POINTS = 12
#: No mixture is trusted beyond these log-odds.
LIMIT = 8.0
#: Only places decided by at least these log-odds train the next round.
SURE = 2.0
#: The span of pooled residuals, in usual errors, within which ground starts out as changed.
STARTS = (2.0, 6.0)
#: The ratio is capped below this share of the starting residual: a lake beside a flood resembles
#: the flood, but its translation foresaw it.
CAP = 0.6


@stored("mixture_likelihood_ratio", mean="f", spread="f")
@dataclass(frozen=True)
class Ratio:
    """Features are stacked with the source image's first."""

    mean: np.ndarray
    spread: np.ndarray
    #: Both images together where nothing changed: marginals and copula.
    unchanged: GaussianMixture
    #: Each image alone where something did, the two being independent there.
    changed: list[GaussianMixture]
    prior_log_odds: float
    #: The pooled residual above which ground started out as changed.
    start: float

    def log_odds(self, features: np.ndarray) -> np.ndarray:
        """For a (features, ...) array."""
        standard = (flat(features) - self.mean[:, None]) / self.spread[:, None]
        odds = np.float32(self.prior_log_odds) - self.unchanged.log_density(standard)
        for mixture, part in zip(self.changed, np.split(standard, [len(self.changed[0].means.T)])):
            odds += mixture.log_density(part)
        return odds.reshape(features.shape[1:])

    def capped(self, log_odds: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """No higher than the pooled residual allows."""
        ceiling = residual * np.float32(LIMIT / (CAP * self.start)) - LIMIT
        return limit(np.minimum(log_odds, ceiling), -LIMIT, LIMIT)


def fit_ratio(features: np.ndarray, split: int, residual: np.ndarray) -> Ratio | None:
    """Fit (features, n) points, the first `split` features being one image's.

    Returns None if too few of them look changed.
    """
    chosen = evenly(len(residual), FIT_POINTS)
    features, residual = features.take(chosen, axis=1), residual[chosen]
    mean, spread = features.mean(axis=1), np.maximum(features.std(axis=1), 1e-4)
    standard = (features - mean[:, None]) / spread[:, None]
    lower, upper = _starting_limits(residual)
    changed, unchanged, ratio = residual > upper, residual < lower, None
    for _ in range(ROUNDS):
        if ratio is not None:
            odds = ratio.capped(ratio.log_odds(features), residual)
            changed, unchanged = odds > SURE, odds < -SURE
        if min(changed.sum(), unchanged.sum()) < FEWEST_POINTS:
            break
        joint = _mixture(pixels(standard, unchanged), UNCHANGED_COMPONENTS)
        alone = [
            _mixture(pixels(side, changed), CHANGED_COMPONENTS)
            for side in np.split(standard, [split])
        ]
        prior = float(np.log(changed.sum() / unchanged.sum()))
        ratio = Ratio(mean, spread, joint, alone, prior, upper)
    return ratio


def _mixture(points: np.ndarray, components: int) -> GaussianMixture:
    return fit_gaussian_mixture(points, components, VARIANCE_FLOOR, iterations=EM_ITERATIONS)


def _starting_limits(residual: np.ndarray) -> tuple[float, float]:
    """Below the first limit a place starts out as unchanged, above the second as changed."""
    values = residual[evenly(len(residual), 2000)]
    # A few extreme places would otherwise take one of the three classes to themselves.
    capped = np.minimum(values, min(np.quantile(values, 0.99), 1.5 * STARTS[1]))
    centres = np.sort(kmeans(capped[None], 3, iterations=8)[0][:, 0])
    if len(centres) < 3:
        return STARTS[0], STARTS[0]
    first, second = (centres[1:] + centres[:-1]) / 2
    upper = float(np.clip(second, *STARTS))
    return (min(float(first), upper / 2) + upper) / 2, upper
