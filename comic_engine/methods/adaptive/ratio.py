"""The full likelihood ratio of equation (41), with mixtures for both hypotheses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import kmeans
from ...basics.storable import stored
from ...basics.subsets import evenly
from ..copulas.gaussian_mixture import GaussianMixture, fit_gaussian_mixture

FIT_POINTS = 60_000
ROUNDS = 2
UNCHANGED_COMPONENTS, CHANGED_COMPONENTS = 6, 2
#: Only places decided by at least these log-odds train the next round.
SURE = 2.0
VARIANCE_FLOOR = 0.02
FEWEST_POINTS = 20
#: Nothing under twice the usual error starts out as changed. Everything over six times does, so
#: that the strangest thing in a scene cannot take the top class to itself.
LEAST_SURPRISE, MOST_SURPRISE = 2.0, 6.0
#: Building, unlike water or fire, has many looks, and the fainter ones must be among the first.
WIDER = 0.85
#: A place with less than this share of the starting surprise is never changed: a lake beside a
#: flood resembles the flood, but its translation foresaw it.
VETO = 0.6


@stored("mixture_ratio", mean="f", spread="f")
@dataclass(frozen=True)
class Ratio:
    """Features are stacked with the source image's first."""

    mean: np.ndarray
    spread: np.ndarray
    #: Both images together where nothing changed: marginals and copula.
    unchanged: GaussianMixture
    #: Each image alone where something did, the two being independent there.
    changed_source: GaussianMixture
    changed_target: GaussianMixture
    prior_log_odds: float

    def log_odds(self, features: np.ndarray) -> np.ndarray:
        """For (features, n) points."""
        standard = (features - self.mean[:, None]) / self.spread[:, None]
        split = self.changed_source.means.shape[1]
        return (
            self.changed_source.log_density(standard[:split])
            + self.changed_target.log_density(standard[split:])
            - self.unchanged.log_density(standard)
            + np.float32(self.prior_log_odds)
        )


def starting_limits(surprise: np.ndarray, one_look: bool) -> tuple[float, float]:
    """Below the first limit a place starts out as unchanged, above the second as changed."""
    values = surprise[evenly(len(surprise), 10_000)]
    capped = np.minimum(values, min(np.quantile(values, 0.99), 1.5 * MOST_SURPRISE))
    centres = np.sort(kmeans(capped[None], 3, starts=2)[0][:, 0])
    if len(centres) < 3:
        return LEAST_SURPRISE, LEAST_SURPRISE
    first, second = (centres[1:] + centres[:-1]) / 2
    upper = float(np.clip(second if one_look else WIDER * second, LEAST_SURPRISE, MOST_SURPRISE))
    return (min(float(first), upper / 2) + upper) / 2, upper


def fit_ratio(
    features: np.ndarray, split: int, surprise: np.ndarray, limits: tuple[float, float]
) -> Ratio | None:
    """Fit (features, n) points, the first `split` features being the source image's.

    Returns None if too few of them look changed.
    """
    chosen = evenly(len(surprise), FIT_POINTS)
    features, surprise = features[:, chosen], surprise[chosen]
    mean, spread = features.mean(axis=1), np.maximum(features.std(axis=1), 1e-4)
    standard = (features - mean[:, None]) / spread[:, None]
    lower, upper = limits
    changed, unchanged, ratio = surprise > upper, surprise < lower, None
    for _ in range(ROUNDS):
        if min(changed.sum(), unchanged.sum()) < FEWEST_POINTS:
            break
        joint = fit_gaussian_mixture(standard[:, unchanged], UNCHANGED_COMPONENTS, VARIANCE_FLOOR)
        source, target = (
            fit_gaussian_mixture(side[:, changed], CHANGED_COMPONENTS, VARIANCE_FLOOR)
            for side in np.split(standard, [split])
        )
        prior = float(np.log(changed.sum() / unchanged.sum()))
        ratio = Ratio(mean, spread, joint, source, target, prior)
        odds = np.minimum(ratio.log_odds(features), 8 * (surprise / (VETO * upper) - 1))
        changed, unchanged = odds > SURE, odds < -SURE
    return ratio
