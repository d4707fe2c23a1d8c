"""The full likelihood ratio of equation (41), with mixtures for both hypotheses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import kmeans
from ...basics.storable import stored
from ...basics.subsets import evenly
from ..copulas.gaussian_mixture import GaussianMixture, fit_gaussian_mixture
from .recipe import Recipe

FIT_POINTS = 60_000
#: No mixture is trusted beyond these log-odds.
LIMIT = 8.0
#: Only places decided by at least these log-odds train the next round.
SURE = 2.0
VARIANCE_FLOOR = 0.02
FEWEST_POINTS = 20
#: Nothing under twice the usual error starts out as changed. Everything over six times does,
#: as Otsu's upper limit would otherwise cut a strong change in two.
LEAST_SURPRISE, MOST_SURPRISE = 2.0, 6.0


@stored("likelihood_ratio", mean="f", spread="f")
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
    #: The surprise above which a place started out as changed.
    start: float

    def log_odds(self, features: np.ndarray, surprise: np.ndarray, recipe: Recipe) -> np.ndarray:
        """For (features, n) points and their surprise."""
        if not recipe.rounds:
            return surprise_log_odds(surprise, self.start)
        standard = (features - self.mean[:, None]) / self.spread[:, None]
        split = self.changed_source.means.shape[1]
        ratio = (
            self.changed_source.log_density(standard[:split])
            + self.changed_target.log_density(standard[split:])
            - self.unchanged.log_density(standard)
            + np.float32(self.prior_log_odds)
        )
        # A lake beside a flood resembles the flood, but its translation foresaw it.
        ceiling = surprise_log_odds(surprise, recipe.veto * self.start) if recipe.veto else LIMIT
        return np.clip(ratio, -LIMIT, ceiling)


def surprise_log_odds(surprise: np.ndarray, even: float) -> np.ndarray:
    """Surprise on the scale of log-odds: zero at `even`, and at the limit at twice that."""
    return np.minimum(surprise * np.float32(LIMIT / even) - np.float32(LIMIT), np.float32(LIMIT))


def fit_ratio(
    source: np.ndarray, target: np.ndarray, surprise: np.ndarray, known: np.ndarray, recipe: Recipe
) -> Ratio | None:
    """Fit to (features, n) points, or return None if too few of them look changed."""
    chosen = evenly(len(surprise), FIT_POINTS)
    features = np.concatenate([source[:, chosen], target[:, chosen]])
    surprise, known = surprise[chosen], known[chosen]
    mean, spread = features.mean(axis=1), np.maximum(features.std(axis=1), 1e-4)
    standard = (features - mean[:, None]) / spread[:, None]
    sides = [*range(len(source))], [*range(len(source), len(features))]

    lower, upper = _class_limits(surprise)
    changed, unchanged = (surprise > upper) & ~known, (surprise < lower) | known
    ratio = None
    for _ in range(max(recipe.rounds, 1)):
        if min(changed.sum(), unchanged.sum()) < FEWEST_POINTS:
            break
        joint = fit_gaussian_mixture(
            standard[:, unchanged], recipe.unchanged_components, VARIANCE_FLOOR
        )
        changed_source, changed_target = (
            fit_gaussian_mixture(
                standard[side][:, changed], recipe.changed_components, VARIANCE_FLOOR
            )
            if recipe.marginals
            else joint.marginal(side)
            for side in sides
        )
        prior = float(np.log(changed.sum() / unchanged.sum()))
        ratio = Ratio(mean, spread, joint, changed_source, changed_target, prior, upper)
        odds = ratio.log_odds(features, surprise, recipe)
        changed, unchanged = (odds > SURE) & ~known, (odds < -SURE) | known
    return ratio


def _class_limits(surprise: np.ndarray) -> tuple[float, float]:
    """Below the first limit a place starts out as unchanged, above the second as changed."""
    # A few extreme places would otherwise take one of Otsu's three classes to themselves.
    capped = np.minimum(surprise, np.quantile(surprise, 0.99))
    if np.count_nonzero(np.histogram(capped, 128)[0]) < 3:
        return LEAST_SURPRISE, LEAST_SURPRISE
    centres = np.sort(kmeans(capped[None], 3, starts=2)[0][:, 0])
    first, second = (centres[1:] + centres[:-1]) / 2
    upper = float(np.clip(second, LEAST_SURPRISE, MOST_SURPRISE))
    return (min(float(first), upper / 2) + upper) / 2, upper
