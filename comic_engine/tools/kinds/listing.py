"""The list of kinds in a run's record."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...basics.legends import BROUGHT_BACK, NOT_OBSERVED, classes_of
from ...detection.scoring import Job
from ...formats.record import Kind
from ...grids.areas import has_ground_units
from ...methods.kinds.names import name_kinds
from ...methods.kinds.sorter import Sorter
from ...methods.kinds.table import KindTable
from ...rasters.maps import Map
from .thumbnails import typical_places, write_thumbnails


def describe_kinds(
    job: Job, sorter: Sorter, sizes: np.ndarray, paths: Mapping[str, Path]
) -> list[Kind]:
    """List the kinds of a first map, and write their thumbnails."""
    kinds, scaling = Map(paths["kinds"], "map of kinds"), job.model.scaling
    cells = Map(paths["cells"], "map of cells")
    table, numbers = KindTable.of(sorter, job.model.legend), np.flatnonzero(sizes[0]).tolist()
    groups = [] if table.legend.classes else [n for n in numbers if n != NOT_OBSERVED.id]
    pixels = typical_places(kinds, cells, numbers, {n: sorter.typicality(n) for n in groups})
    write_thumbnails(job, kinds, pixels, paths["thumbnails"])
    places = {
        number: kinds.grid.to_map(np.array([pixel[::-1]]) + 0.5)[0].tolist()
        for number, pixel in pixels.items()
    }
    names = name_kinds(sorter, (scaling.pre.radar, scaling.post.radar), groups)
    sizes, measured = np.array([sizes, sizes * table.mapped]), has_ground_units(kinds.grid)
    return listed_kinds(job.model.legend, sizes, names, places, table.mapped, measured)


def listed_kinds(
    legend: str | None,
    sizes: np.ndarray,
    names: Mapping[int, str],
    places: Mapping[int, list[float]],
    kept: np.ndarray,
    measured: bool,
) -> list[Kind]:
    """The kinds that have a place. One that a correction has emptied stays, and keeps its name.

    `sizes` is (whole and in the map, pixels and m², kinds from 0).
    """
    kinds, classes = [], classes_of(legend)
    for number in sorted(places.keys() & classes.keys()):
        whole, mapped = (
            (int(pixels), round(float(area) / 1e4, 6) if measured else None)
            for pixels, area in sizes[..., number]
        )
        _, name, colour, role = classes[number]
        name = names.get(number, name)
        if number == NOT_OBSERVED.id and name in (NOT_OBSERVED.name, BROUGHT_BACK):
            name = BROUGHT_BACK if kept[number] else NOT_OBSERVED.name
        label = number, name, colour, bool(kept[number])
        kinds.append(Kind(*label, *whole, *mapped, places[number], role))
    return kinds
