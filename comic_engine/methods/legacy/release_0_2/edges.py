"""Drawing the edge of each change at the pixel."""

from __future__ import annotations

import numpy as np

from ....basics.filters import double, local_mean

#: Scale, in half-resolution pixels, over which a change is taken to look the same.
NEIGHBOURHOOD = 2.0
#: The test only trims changes, so it says no more than this against one.
STRONGEST_DENIAL = -4.0


def edge_log_odds(
    fine: np.ndarray, coarse: np.ndarray, log_odds: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """Log-odds that each pixel's residual is that of the change around it rather than zero.

    Pooled features smear a strong change over its surroundings; this test puts the edge
    half way. `fine` holds whitened residuals at full resolution, and the rest is at half.
    """
    changed = weight * (1 + np.tanh(log_odds / 2)) / 2
    typical = double(local_mean(coarse, changed, NEIGHBOURHOOD), fine.shape)
    ratio = (typical * (fine - typical / 2)).sum(axis=0)
    return np.maximum(ratio, np.float32(STRONGEST_DENIAL))
