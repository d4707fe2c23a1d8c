"""The list of kinds in a run's record."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...basics.colours import KIND_COLOURS
from ...detection.scoring import Job
from ...formats.record import Kind
from ...grids.areas import has_ground_units
from ...methods.kinds.names import name_kinds
from ...methods.kinds.sorter import Sorter
from ...rasters.maps import Map
from .thumbnails import typical_places, write_thumbnails


def describe_kinds(
    job: Job, sorter: Sorter, sizes: np.ndarray, paths: Mapping[str, Path]
) -> list[Kind]:
    """List the kinds of a first map, and write their thumbnails."""
    kinds, scaling = Map(paths["kinds"], "map of kinds"), job.model.scaling
    cells = Map(paths["cells"], "map of cells")
    pixels = typical_places(kinds, cells, sorter, np.flatnonzero(sizes[0]).tolist())
    write_thumbnails(job, kinds, pixels, paths["thumbnails"])
    places = {
        number: kinds.grid.to_map(np.array([pixel[::-1]]) + 0.5)[0].tolist()
        for number, pixel in pixels.items()
    }
    names = name_kinds(sorter, (scaling.pre.radar, scaling.post.radar), list(places))
    kept = np.arange(sizes.shape[1]) <= sorter.mapped_kinds
    measured = has_ground_units(kinds.grid)
    return listed_kinds(np.array([sizes, sizes * kept]), names, places, kept, measured)


def listed_kinds(
    sizes: np.ndarray,
    names: Mapping[int, str],
    places: Mapping[int, list[float]],
    kept: np.ndarray,
    measured: bool,
) -> list[Kind]:
    """The kinds that occur. `sizes` is (whole and in the map, pixels and m², kinds from 0)."""
    kinds = []
    for number in np.flatnonzero(sizes[0, 0]).tolist():
        whole, mapped = (
            (int(pixels), round(float(area) / 1e4, 6) if measured else None)
            for pixels, area in sizes[..., number]
        )
        label = number, names[number], KIND_COLOURS[number - 1], bool(kept[number])
        kinds.append(Kind(*label, *whole, *mapped, places[number]))
    return kinds
