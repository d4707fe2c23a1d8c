"""Telling shadow from water in a colour image, where both are simply dark."""

from __future__ import annotations

import numpy as np

from ....basics.filters import local_mean
from .features import NEAR, Features, brightness

#: Scale, in half-resolution pixels, over which the ground's pattern is compared.
WINDOW = 3.0
#: The correlation from which the ground is taken to show through.
SHOWS_THROUGH = 0.5


def shaded(target: Features, translation: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Where the translation's pattern of the ground still shows. Water would have hidden it."""
    both = np.array([brightness(image, weights) for image in (target.mean, translation)])
    # Signs alone, or one strong shore would outweigh all the ground around it.
    seen, expected = np.sign(both - local_mean(both, target.weight, 2 * NEAR))
    agreement = local_mean(seen * expected, target.weight, WINDOW)
    return np.sin(np.pi / 2 * agreement) > SHOWS_THROUGH
