"""Drawing a burn's outline by dNBR, as the trade does, where the network confirms the burn.

dNBR alone also flags harvests and drought. Where its map and the network's are much the same, the
scene has little of those, and it is then the better judge of each lightly burnt pixel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...basics.filters import limit
from ...basics.storable import stored
from ...preparation.pair import Pair
from .evidence import SceneEvidence
from .indices import LEAST_DNBR, bands_for, normalised_difference

#: The most log-odds that dNBR adds or takes. Where the network is sure, it still has its way.
MOST_ODDS = 3.5
#: How far from its limit dNBR counts in full.
MARGIN = 0.02
#: The F-measure between the two maps at which dNBR counts half.
AGREEMENT = 0.7


@stored("burn_outline")
@dataclass(frozen=True)
class BurnOutline:
    weight: float

    @classmethod
    def fit(
        cls, evidence: SceneEvidence, sample: Pair, odds: np.ndarray, cloudy: np.ndarray
    ) -> BurnOutline | None:
        """None unless both images have the same bands for the burn ratio."""
        before, after = (bands_for("burn", side.roles) for side in evidence.sides)
        clear = sample.valid & ~cloudy
        if before is None or before != after or not clear.any():
            return None
        flagged = _dnbr(evidence, sample)[clear] > LEAST_DNBR
        probability = expit(odds[clear], dtype=float)
        agreement = 2 * probability[flagged].sum() / (probability.sum() + flagged.sum())
        return cls(MOST_ODDS * float(expit(20 * (agreement - AGREEMENT))))

    def log_odds(self, evidence: SceneEvidence, pair: Pair, cloudy: np.ndarray) -> np.ndarray:
        """What to add to each pixel's."""
        vote = limit((_dnbr(evidence, pair) - np.float32(LEAST_DNBR)) / np.float32(MARGIN), -1, 1)
        return np.float32(self.weight) * vote * ~cloudy


def _dnbr(evidence: SceneEvidence, pair: Pair) -> np.ndarray:
    if pair.native is None:
        raise ValueError("the pair lacks its native bands")
    ratios = []
    for bands, side in zip(pair.native, evidence.sides):
        nir, swir = (bands[side.roles.index(role)] for role in bands_for("burn", side.roles) or ())
        ratios.append(normalised_difference(nir, swir, side.floor))
    return ratios[0] - ratios[1]
