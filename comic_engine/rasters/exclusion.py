"""Settling what the exclusion mask leaves out, and saying so."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..grids.grid import Grid
from .bands.inspection import MOSTLY, percent
from .bands.quality_masks import some_values
from .regions import RasterRegion, Region, marked_share

OPTION = "'Values to exclude' (--exclude-values)"
#: As Maxar and python-fmask count: 1 is clear, 2 cloud, 3 shadow, 4 snow and 5 water.
CLASSES, HIDDEN_CLASSES = (1, 2, 3, 4, 5), "2,3,4"


def survey_exclusion(
    mask: Region | None, grid: Grid, values: str | None, legacy: bool
) -> tuple[list[str], list[str]]:
    """Returns notes and warnings."""
    if values and not isinstance(mask, RasterRegion):
        raise InputError(f"{OPTION} needs a raster as the exclusion mask. Choose one, or clear it.")
    if mask is None:
        return [], []
    if isinstance(mask, RasterRegion):
        return _survey_raster(mask, grid, values, legacy)
    share = marked_share(mask, grid)
    note = _note(share, "its polygons")
    remedy = "Check that it marks the ground to leave out, and not the ground to keep."
    return [note], [f"{note} {remedy}"] if share > MOSTLY else []


def _survey_raster(
    region: RasterRegion, grid: Grid, values: str | None, legacy: bool
) -> tuple[list[str], list[str]]:
    region.find_coding(values, legacy)
    share, sample = marked_share(region, grid), region.samples(1)[1]
    meaning, doubtful = "every pixel that is not zero", False
    if values:
        meaning = f"the values {values}"
    elif region.mask is not None:
        meaning = f"{region.mask.marks}, read as {region.mask.title}"
    elif not legacy and _counts_from_one(sample):
        # Leaving out all that is not zero would leave nothing, so that is not what it means.
        region.find_coding(HIDDEN_CLASSES)
        share, doubtful = marked_share(region, grid), True
        meaning = f"it has no zeros, so 1 was taken as clear and {HIDDEN_CLASSES} as hidden"
    note = _note(share, meaning)
    remedy = (
        "Check that it marks the ground to leave out, and not the ground to keep. "
        f"It holds {some_values(sample)}: name those to leave out in {OPTION}."
    )
    notes = [note, *(region.mask.rim_notes() if region.mask and share else [])]
    return notes, [f"{note} {remedy}"] if doubtful or share > MOSTLY else []


def _counts_from_one(sample: np.ndarray) -> bool:
    return bool(np.isin(sample, CLASSES).mean() > 0.99 and 0.5 < np.mean(sample == 1) < 1)


def _note(share: float, meaning: str) -> str:
    return f"The exclusion mask leaves out {percent(share)} of the area: {meaning}."
