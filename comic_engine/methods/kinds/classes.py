"""The class of each pixel, by rules on the network's covers and on spectral indices.

A pixel's code holds two classes, and neither depends on the threshold: in its low four bits that
which it has if it changed, and in its high four any that it has if it did not.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.special import expit

from ...basics import legends
from ...basics.colours import NOT_OBSERVED_KIND
from ...basics.legends import LEGENDS, POSSIBLE
from ...preparation.native_bands import native_roles, reflectance_unit
from ...preparation.pair import Pair
from ...preparation.radiometry import Radiometry
from ...preparation.sampling import Scaling
from ..adaptive.indices import bands_for, indices_of, normalised_difference
from ..interface import Covers, Evidence

#: The dNBR at which moderate-low, moderate-high and high severity begin (Key and Benson 2006).
SEVERITY_LIMITS = (0.27, 0.44, 0.66)
#: The least fall of the burn ratio that is a burn (the same), and of NDVI that is a loss.
LEAST_DNBR, LEAST_NDVI = 0.1, 0.1
#: In red reflectance: the most that a burn gains, as char is dark, and the least that is bright.
CHAR_GAIN, BRIGHT_GAIN = 0.02, 0.05
#: Keeps the ratios of black ground finite.
FLOOR = 1e-6


def legend_for(target: str, scaling: Scaling) -> str:
    """The key in `LEGENDS` of the classes that these images allow."""
    images = scaling.pre, scaling.post
    if target == "fire":
        graded = all(reflectance_unit(i) and "swir2" in native_roles(i) for i in images)
        return "burn_severity" if graded else "fire"
    if target != "any":
        return target
    return "spectral" if all(map(_is_named, images)) else "appearance"


def class_codes(
    legend: str, scaling: Scaling, pair: Pair, evidence: Evidence, changed: np.ndarray
) -> np.ndarray:
    """Ground that is `changed` in the first map is never hidden: its odds allow for cloud."""
    covers, otherwise = evidence.covers, np.zeros(changed.shape, np.uint8)
    if covers is None or pair.native is None:
        return otherwise
    before, after = (
        hidden & (not image.radar)
        for hidden, image in zip(covers.hidden, (scaling.pre, scaling.post))
    )
    otherwise[(before | after) & ~changed] = NOT_OBSERVED_KIND
    if legend == "flood":
        otherwise[_is_old_water(covers, evidence) & ~before & ~after] = legends.PERMANENT_WATER.id
    if legend in ("flood", "spectral"):
        # The water is plain to see. Only whether it is new is not.
        otherwise[before & ~after & (covers.water[1] > 0)] = LEGENDS[legend].ids(POSSIBLE)[0]

    if_changed: np.ndarray | int = int(legend != "appearance")
    if legend == "burn_severity":
        if_changed = _severities(pair.native, scaling)
    elif legend == "spectral":
        if_changed = _spectral_classes(pair, pair.native, scaling, covers)
    return otherwise * np.uint8(16) + np.asarray(if_changed, np.uint8)


def is_hidden(codes: np.ndarray) -> np.ndarray:
    return codes >> 4 == NOT_OBSERVED_KIND


def _is_named(image: Radiometry) -> bool:
    roles = native_roles(image)
    infrared = "nir" in roles and bands_for("vegetation", roles) is not None
    return infrared or (image.radar and any(roles))


def _is_old_water(covers: Covers, evidence: Evidence) -> np.ndarray:
    """Water after that was seen before too, or that is probably no flood."""
    old = covers.water[1] > 0
    unflooded = expit(covers.water[1][old]) - expit(evidence.difference[old]) > 0.5
    old[old] = (covers.water[0][old] > 0) | unflooded
    return old


def _severities(natives: Sequence[np.ndarray], scaling: Scaling) -> np.ndarray:
    def burn_ratio(bands: np.ndarray, image: Radiometry) -> np.ndarray:
        nir, swir2 = (bands[native_roles(image).index(role)] for role in ("nir", "swir2"))
        return normalised_difference(nir, swir2, FLOOR)

    dnbr = burn_ratio(natives[0], scaling.pre) - burn_ratio(natives[1], scaling.post)
    return np.sum([dnbr >= limit for limit in SEVERITY_LIMITS], 0, np.uint8) + np.uint8(1)


def _spectral_classes(
    pair: Pair, natives: Sequence[np.ndarray], scaling: Scaling, covers: Covers
) -> np.ndarray:
    """The first class whose rule holds. A rule that needs a missing band never does."""
    before, after = map(_measures, natives, (scaling.pre, scaling.post), [pair.valid] * 2)
    gain = {name: after[name] - before[name] for name in before.keys() & after.keys()}
    burn, green, red = (gain.get(name, np.nan) for name in ("burn", "vegetation", "red"))
    # To the network a burn can look like water, and to the index a roof can.
    was_water, is_water = (
        (odds > 0) & (measures.get("water", 1) > 0)
        for odds, measures in zip(covers.water, (before, after))
    )
    charred = (burn < -LEAST_DNBR) & (red < CHAR_GAIN) & (after.get("burn", 1) < LEAST_DNBR)
    # Water is dark too, but unlike char it takes away most of the short-wave infrared.
    charred &= after.get("swir", 0) > before.get("swir", 0) / 2
    rules = {
        legends.BURNT: charred & ~was_water,
        legends.NEW_WATER: is_water & ~was_water,
        legends.WATER_GONE: was_water & ~is_water,
        legends.VEGETATION_LOST: (green < -LEAST_NDVI) & ~is_water,
        legends.VEGETATION_GAINED: (green > LEAST_NDVI) & (red <= 0 if "red" in gain else True),
        legends.NEWLY_BRIGHT: red > BRIGHT_GAIN,
    }
    classes = np.full(pair.valid.shape, legends.OTHER.id, np.uint8)
    for one, holds in reversed(rules.items()):
        np.copyto(classes, np.uint8(one.id), where=holds)
    return classes


def _measures(bands: np.ndarray, image: Radiometry, valid: np.ndarray) -> dict[str, np.ndarray]:
    """The indices and some reflectances, over 3 by 3 pixels so that classes form patches."""
    roles, unit = native_roles(image), reflectance_unit(image)
    measures = indices_of(bands, roles, FLOOR)
    for name, role in (("red", "red"), ("swir", "swir1"), ("swir", "swir2")):
        if unit and role in roles:
            measures[name] = bands[roles.index(role)] / np.float32(unit)
    share = np.maximum(ndimage.uniform_filter(valid.astype(np.float32), 3), 0.1)
    return {name: ndimage.uniform_filter(one, 3) / share for name, one in measures.items()}
