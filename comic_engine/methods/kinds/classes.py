"""The class of each pixel, by rules on the network's covers and on spectral indices.

A pixel's code holds two classes, and neither depends on the threshold: in its low four bits that
which it has if it changed, and in its high four any that it has if it did not.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ...basics import legends
from ...basics.colours import NOT_OBSERVED_KIND
from ...basics.filters import halve
from ...basics.legends import LEGENDS, POSSIBLE
from ...preparation.native_bands import native_roles, reflectance_unit
from ...preparation.pair import Pair
from ...preparation.radiometry import Radiometry
from ...preparation.sampling import Scaling
from ..adaptive.indices import LEAST_DNBR, bands_for, indices_of, normalised_difference
from ..interface import Evidence

#: The dNBR at which moderate-low, moderate-high and high severity begin (Key and Benson 2006).
SEVERITY_LIMITS = (0.27, 0.44, 0.66)
#: The least fall of NDVI that is a loss.
LEAST_NDVI = 0.1
#: In red reflectance: the most that a burn gains, as char is dark, and the least that is bright.
CHAR_GAIN, BRIGHT_GAIN = 0.03, 0.05
#: The highest burn ratio after a burn, and the most of the near infrared that it leaves.
CHAR_RATIO, CHAR_INFRARED = 0.3, 0.8
#: Of the normalised difference of red and green: char is grey, where mud and soil are brown.
CHAR_REDNESS = 0.15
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
    legend: str,
    scaling: Scaling,
    pair: Pair,
    evidence: Evidence,
    core: tuple[slice, slice],
    changed: np.ndarray,
) -> np.ndarray:
    """For the `core` of a pair, which starts on an even pixel of the scene.

    Ground that is `changed` in the first map is never hidden: its odds allow for cloud.
    """
    if evidence.covers is None or pair.native is None:
        raise ValueError("classes need the covers and the native bands")
    hidden, water, *natives = (
        planes[(..., *core)]
        for planes in (evidence.covers.hidden, evidence.covers.water, *pair.native)
    )
    before, after = hidden
    cloudy = before | after
    otherwise = (cloudy & ~changed) * np.uint8(NOT_OBSERVED_KIND)
    if legend in ("flood", "spectral"):
        seen_water = (water[1] > 0) & ~after
        # The water is plain to see. Only whether it is new is not.
        otherwise[seen_water & before] = LEGENDS[legend].ids(POSSIBLE)[0]
        if legend == "flood":
            old = _old_water(seen_water & ~before, water, evidence.difference[core])
            otherwise[old] = legends.PERMANENT_WATER.id

    if_changed: np.ndarray | int = int(legend != "appearance")
    if legend == "burn_severity":
        if_changed = _severities(natives, scaling)
    elif legend == "spectral":
        blocks = _spectral_classes(natives, pair.valid[core], scaling, water)
        if_changed = blocks.repeat(2, 1).repeat(2, 0)[: len(changed), : changed.shape[1]]
    return otherwise * np.uint8(16) + np.asarray(if_changed, np.uint8)


def is_hidden(codes: np.ndarray) -> np.ndarray:
    return codes >> 4 == NOT_OBSERVED_KIND


def _is_named(image: Radiometry) -> bool:
    roles = native_roles(image)
    infrared = "nir" in roles and bands_for("vegetation", roles) is not None
    return infrared or (image.radar and any(roles))


def _old_water(after: np.ndarray, water: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Of the water `after`, that which was seen before too, or that is probably no flood."""
    old = after & (water[0] > 0)
    doubtful = after & ~old
    old[doubtful] = expit(water[1][doubtful]) - expit(odds[doubtful]) > 0.5
    return old


def _severities(natives: Sequence[np.ndarray], scaling: Scaling) -> np.ndarray:
    def burn_ratio(bands: np.ndarray, image: Radiometry) -> np.ndarray:
        nir, swir2 = (bands[native_roles(image).index(role)] for role in ("nir", "swir2"))
        return normalised_difference(nir, swir2, FLOOR)

    dnbr = burn_ratio(natives[0], scaling.pre) - burn_ratio(natives[1], scaling.post)
    return np.sum([dnbr >= limit for limit in SEVERITY_LIMITS], 0, np.uint8) + np.uint8(1)


def _spectral_classes(
    natives: Sequence[np.ndarray], valid: np.ndarray, scaling: Scaling, water: np.ndarray
) -> np.ndarray:
    """The first class whose rule holds. A rule that needs a missing band never does.

    They are for blocks of 2 by 2 pixels, which is quicker, and less noisy than single pixels.
    """
    share = np.maximum(halve(valid.astype(np.float32)), 0.25)
    before, after = (
        _measures(halve(bands) / share, image)
        for bands, image in zip(natives, (scaling.pre, scaling.post))
    )
    gain = {name: after[name] - before[name] for name in before.keys() & after.keys()}
    burn, green, red = (gain.get(name, np.nan) for name in ("burn", "vegetation", "red"))
    # To the network a burn can look like water, and to the index a roof can.
    was_water, is_water = (
        (odds > 0) & (measures.get("water", 1) > 0)
        for odds, measures in zip(halve(water), (before, after))
    )
    charred = (burn < -LEAST_DNBR) & (red < CHAR_GAIN) & (after.get("burn", 1) < CHAR_RATIO)
    charred &= after.get("nir", 1) < CHAR_INFRARED * before.get("nir", 0)
    # Water is dark too, but unlike char it takes away most of the short-wave infrared.
    charred &= after.get("swir", 0) > before.get("swir", 0) / 2
    charred &= after.get("redness", 0) < CHAR_REDNESS
    rules = {
        legends.BURNT: charred & ~was_water,
        legends.NEW_WATER: is_water & ~was_water,
        legends.WATER_GONE: was_water & ~is_water,
        legends.VEGETATION_LOST: (green < -LEAST_NDVI) & ~is_water,
        legends.VEGETATION_GAINED: (green > LEAST_NDVI) & (red <= 0 if "red" in gain else True),
        legends.NEWLY_BRIGHT: red > BRIGHT_GAIN,
    }
    classes = np.full(share.shape, legends.OTHER.id, np.uint8)
    for one, holds in reversed(rules.items()):
        np.copyto(classes, np.uint8(one.id), where=holds)
    return classes


def _measures(bands: np.ndarray, image: Radiometry) -> dict[str, np.ndarray]:
    """The indices, and some reflectances."""
    roles, unit = native_roles(image), reflectance_unit(image)
    measures = indices_of(bands, roles, FLOOR)
    for name, role in (("red", "red"), ("nir", "nir"), ("swir", "swir1"), ("swir", "swir2")):
        if unit and role in roles:
            measures[name] = bands[roles.index(role)] / np.float32(unit)
    if {"red", "green"} <= set(roles):
        red, green = (bands[roles.index(role)] for role in ("red", "green"))
        measures["redness"] = normalised_difference(red, green, FLOOR)
    return measures
