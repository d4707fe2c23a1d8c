"""The maps that Apply wrote in release 0.1, which recorded the threshold but no minimum patch."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..basics.paths import PathLike
from ..errors import InputError
from ..formats.layout import THRESHOLD_KEY
from ..grids.areas import has_ground_units
from ..grids.grid import Window
from ..progress import Monitor
from ..rasters.maps import ChangeMap, Map
from .patches import find_patches


def describe_applied_map(
    change: PathLike, difference: PathLike, monitor: Monitor
) -> dict[str, Any]:
    """A threshold and a minimum patch that give this very map again, and the map's size."""
    applied, evidence = ChangeMap(change), Map(difference, "difference map")
    threshold = applied.source.dataset.GetMetadataItem(THRESHOLD_KEY)
    if threshold is None or applied.grid.whole != evidence.grid.whole:
        raise InputError(f"'{change}' was not made from this run, so the run's own map is shown.")

    def above(strip: Window) -> tuple[np.ndarray, np.ndarray]:
        values, valid = evidence.read(strip)
        return valid & (values > np.float32(threshold)), applied.changed(strip)[0]

    with monitor.stage("Finding patches", 1) as report:
        patches = find_patches(applied.grid, applied.strips(), above, report)
    # With the applied map as its evidence, a patch that Apply kept has a mean of one.
    kept = patches.mean_evidence[1:] > 0.5
    pixels, square_metres = patches.pixels[1:], patches.square_metres[1:]
    hectares = float(square_metres[kept].sum()) / 1e4
    return {
        "threshold": float(threshold),
        "min_patch": 0 if kept.all() else int(pixels[~kept].max()) + 1,
        "changed_pixels": int(pixels[kept].sum()),
        "changed_hectares": hectares if has_ground_units(applied.grid) else None,
    }
