"""The scale on which the parts of the method state their evidence."""

from __future__ import annotations

import numpy as np

#: No part is trusted beyond these log-odds.
LIMIT = np.float32(8)
#: Those of ground that looks changed but is left out, such as cloud.
SUSPECTED = np.float32(-1)


def past(values: np.ndarray, even: float) -> np.ndarray:
    """A size on the scale of log-odds: zero at `even`, and at the limits at none and at twice."""
    return np.clip(values * (LIMIT / np.float32(even)) - LIMIT, -LIMIT, LIMIT)
