"""Taking a bounded part of many points, without a seed."""

import numpy as np


def evenly(count: int, most: int) -> np.ndarray:
    """Up to `most` indices below `count`, one from each equal run, on no regular lattice."""
    if count <= most:
        return np.arange(count)
    steps = np.arange(most)
    return ((steps + steps * 0.618034 % 1) * count / most).astype(int)
