"""The full likelihood ratio of equation (41), with mixtures for both hypotheses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...copulas.gaussian_mixture import GaussianMixture, evenly, fit_gaussian_mixture
from ...storage import stored
from .recipe import Recipe

FIT_POINTS = 60_000
#: No mixture is trusted beyond these log-odds.
LIMIT = 8.0
FEWEST_CHANGED = 20


@stored("likelihood_ratio")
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
    #: The surprise that is as likely changed as not.
    pivot: float

    def log_odds(self, features: np.ndarray, surprise: np.ndarray, recipe: Recipe) -> np.ndarray:
        """For (features, n) points and their surprise."""
        standard = (features - self.mean[:, None]) / self.spread[:, None]
        split = self.changed_source.means.shape[1]
        ratio = (
            self.changed_source.log_density(standard[:split])
            + self.changed_target.log_density(standard[split:])
            - self.unchanged.log_density(standard)
        )
        # Left alone, the mixtures drift towards a map of land cover. The surprise holds them.
        anchor = recipe.anchor * np.clip(surprise / np.float32(self.pivot) - 1, -1, 1)
        if not recipe.rounds:
            return anchor
        return np.clip(ratio + np.float32(self.prior_log_odds), -LIMIT, LIMIT) + anchor


def fit_ratio(
    source: np.ndarray, target: np.ndarray, surprise: np.ndarray, known: np.ndarray, recipe: Recipe
) -> Ratio | None:
    """Fit to (features, n) points, or return None if too few of them look changed."""
    chosen = evenly(len(surprise), FIT_POINTS)
    features = np.concatenate([source[:, chosen], target[:, chosen]])
    surprise, known = surprise[chosen], known[chosen]
    mean, spread = features.mean(axis=1), np.maximum(features.std(axis=1), 1e-4)
    standard = (features - mean[:, None]) / spread[:, None]
    split, count = len(source), len(features)

    lower, upper = _class_limits(surprise, recipe)
    changed, unchanged = (surprise > upper) & ~known, (surprise < lower) | known
    # Any kind of ground may be struck, so the source keeps the scene's marginal.
    any_source = fit_gaussian_mixture(standard[:split], recipe.unchanged_components, recipe.floor)
    ratio = None
    for _ in range(max(recipe.rounds, 1)):
        if min(changed.sum(), unchanged.sum()) < FEWEST_CHANGED:
            return None
        joint = fit_gaussian_mixture(standard[:, unchanged], recipe.unchanged_components, recipe.floor)
        if recipe.marginals:
            marginals = (
                fit_gaussian_mixture(standard[:split, changed], recipe.changed_components, recipe.floor) if recipe.xm else any_source,
                fit_gaussian_mixture(standard[split:, changed], recipe.changed_components, recipe.floor),
            )
        else:
            marginals = joint.marginal([*range(split)]), joint.marginal([*range(split, count)])
        prior = float(np.log(changed.sum() / unchanged.sum())) + recipe.bias
        ratio = Ratio(mean, spread, joint, *marginals, prior, (lower + upper) / 2)
        odds = ratio.log_odds(features, surprise, recipe)
        changed, unchanged = (odds > recipe.sure) & ~known, (odds < -recipe.sure) | known
    return ratio


def _class_limits(surprise: np.ndarray, recipe: Recipe) -> tuple[float, float]:
    """Below the first limit a place starts as unchanged, above the second as changed."""
    from skimage.filters import threshold_multiotsu

    # A few extreme places would otherwise take a class of Otsu's to themselves.
    capped = np.minimum(surprise, np.quantile(surprise, recipe.cap))
    if np.count_nonzero(np.histogram(capped, 128)[0]) < 3:
        return np.inf, np.inf
    first, second = threshold_multiotsu(capped, classes=3, nbins=128)
    second = max(second, recipe.least)
    return float(second - recipe.gap * (second - first)), float(second)
