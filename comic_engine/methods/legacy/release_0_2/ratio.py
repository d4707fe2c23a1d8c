"""The full likelihood ratio of equation (41), with mixtures for both hypotheses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....basics.storable import stored
from ...copulas.gaussian_mixture import GaussianMixture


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
