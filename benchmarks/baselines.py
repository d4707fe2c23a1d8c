"""The plain recipes that a practitioner would otherwise use."""

from __future__ import annotations

import numpy as np

from comic_engine.basics.clustering import otsu_threshold
from comic_engine.basics.filters import local_mean
from comic_engine.methods.adaptive.indices import indices_of

from .variations import Case

#: Key and Benson's (2006) lower limit of burnt ground.
BURNT = 0.1


def practitioner(case: Case, event: str) -> np.ndarray:
    """The usual map for this event and these images."""
    pre, post, valid = case.pre, case.post, case.valid
    if event == "flood":
        # Radar's first band, or the infrared that leads a false-colour picture.
        return _above_otsu(-local_mean(post[0], valid, 2), valid)
    before, after = (
        indices_of(image, roles or [], 1e-9) for image, (_, roles) in zip((pre, post), case.known)
    )
    if event == "fire" and "burn" in before and "burn" in after:
        return before["burn"] - after["burn"] > BURNT
    if event == "vegetation" and "vegetation" in before and "vegetation" in after:
        return _above_otsu(before["vegetation"] - after["vegetation"], valid)
    if len(pre) == len(post) > 2 or event == "vegetation":
        return _above_otsu(np.linalg.norm(local_mean(post - pre, valid, 1), axis=0), valid)
    ratio = _logarithm(post, valid) - _logarithm(pre, valid)
    return _above_otsu(np.abs(local_mean(ratio, valid, 1.5)), valid)


def _above_otsu(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    return values > otsu_threshold(values[valid])


def _logarithm(image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    values = image.mean(axis=0)
    if np.median(values[valid]) < 0:
        return values * np.float32(np.log(10) / 10)
    # One step of an 8-bit image keeps the zeros finite.
    return np.log(np.maximum(values, 0) + np.float32(np.quantile(values[valid], 0.999) / 255))
