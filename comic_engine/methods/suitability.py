"""Whether two images can show what is looked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .reliability import LOW, MEDIUM, Doubt

INFRARED = {"nir", "swir1", "swir2"}
USE_INFRARED = "an after image with infrared bands, such as Sentinel-2 or Landsat"


class Offered(NamedTuple):
    """What one image has to show."""

    radar: bool
    #: For each band that is used, such as "nir"; None where it is not known.
    roles: Sequence[str | None]


def target_doubts(target: str, before: Offered, after: Offered) -> list[Doubt]:
    lacks_infrared = not INFRARED.intersection(after.roles)
    if after.radar and target in ("fire", "vegetation"):
        what = "burnt ground" if target == "fire" else "lost vegetation"
        grade = LOW if target == "fire" and before.radar else MEDIUM
        return [(grade, f"Radar shows {what} poorly. If you can, use {USE_INFRARED}.")]
    if after.radar or not lacks_infrared:
        return []
    # Bands without names may well be infrared.
    visible = all(after.roles)
    if target == "fire" and not visible:
        text = "No band of the after image is named as infrared, so dark ground can look burnt."
        return [(MEDIUM, f"{text} Name the bands nir and swir2, or open the original product.")]
    faults = {
        "fire": "dark ground can look burnt",
        "flood": "muddy water can look like soil",
        "vegetation": "dry or shaded plants can be mapped as lost",
    }
    if visible and target in faults:
        return [(MEDIUM, f"Without infrared, {faults[target]}. If you can, use {USE_INFRARED}.")]
    return []
