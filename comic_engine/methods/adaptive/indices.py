"""The usual spectral indices, from whichever named bands an image has."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

#: Each index is a normalised difference of the first pair of bands that the image has.
INDICES = {
    # NDVI (Rouse et al. 1974), or without infrared the green-red index (Tucker 1979).
    "vegetation": (("nir", "red"), ("nir", "green"), ("green", "red")),
    # The normalised burn ratio (Key and Benson 2006).
    "burn": (("nir", "swir2"), ("nir", "swir1")),
    # MNDWI (Xu 2006), or NDWI (McFeeters 1996).
    "water": (("green", "swir1"), ("green", "nir"), ("red", "swir2")),
}
#: Where burns begin (Key and Benson 2006).
LEAST_DNBR = 0.1


def bands_for(index: str, roles: Sequence[str | None]) -> tuple[str, str] | None:
    return next((pair for pair in INDICES[index] if set(pair) <= set(roles)), None)


def indices_of(
    bands: np.ndarray, roles: Sequence[str | None], floor: float
) -> dict[str, np.ndarray]:
    """Those that (bands, ...) allow. `floor` keeps the ratios of nearly black ground steady."""
    found = {}
    for name in INDICES:
        pair = bands_for(name, roles)
        if pair is not None:
            first, second = (bands[roles.index(role)] for role in pair)
            found[name] = normalised_difference(first, second, floor)
    return found


def normalised_difference(first: np.ndarray, second: np.ndarray, floor: float) -> np.ndarray:
    return (first - second) / (np.abs(first) + np.abs(second) + np.float32(floor))
