"""Scoring a change map against a reference raster, polygons or points."""

from __future__ import annotations

import contextlib
from dataclasses import asdict
from typing import Any

import numpy as np
from osgeo import gdal

from ..basics.colours import AGREEMENT
from ..basics.paths import PathLike
from ..errors import InputError
from ..formats.result import Result
from ..formats.styles import category_style, style_path
from ..formats.workspace import workspace
from ..progress import Monitor
from ..rasters.maps import ChangeMap
from ..rasters.writing import BYTE_NODATA, RasterWriter, geotiff_path
from .metrics import Confusion
from .reference_maps import no_overlap, open_reference
from .run_files import hidden_ground, run_beside

#: The agreement map's value, by whether a pixel is mapped as changed and whether it is.
CODES = np.array([[0, 2], [3, 1]], np.uint8)
MOST_OUTLINED = 0.95


def run_accuracy(
    change: PathLike,
    reference: PathLike,
    monitor: Monitor,
    out: str | None = None,
    overwrite: bool = False,
    field: str | None = None,
    folder: PathLike | None = None,
) -> dict[str, Any]:
    """Cloud that the map's run found scores as unchanged, so that hiding ground gains nothing.

    That run is the one in `folder`, by default the one beside the map.
    """
    source = ChangeMap(change)
    hidden = hidden_ground(Result.open(folder) if folder else run_beside(change), source)
    grid, windows, confusion = source.grid, source.grid.windows(), Confusion()
    truth = open_reference(reference, grid, monitor, field)
    path = geotiff_path(out) if out else None
    with contextlib.ExitStack() as stack:
        if path:
            outputs, inputs = [style_path(path), path], [*source.files, *truth.files]
            space = stack.enter_context(workspace(outputs, inputs, overwrite=overwrite))
            writer = stack.enter_context(RasterWriter(space.staged(path), grid, gdal.GDT_Byte))
            writer.colour(AGREEMENT)
        with monitor.stage("Comparing with the reference", 0.9) as report:
            for index, window in enumerate(windows):
                report(index / len(windows))
                mapped, valid = source.changed(window)
                valid |= hidden(window)
                actual, labelled = truth.marked(grid.cut(window))
                labelled &= valid
                confusion += Confusion.of(mapped[labelled], actual[labelled])
                rows, columns, changed = truth.points_in(window)
                counted = valid[rows, columns] & ~labelled[rows, columns]
                place = rows[counted], columns[counted]
                confusion += Confusion.of(mapped[place], changed[counted])
                if path:
                    actual[place], labelled[place] = changed[counted], True
                    codes = CODES[mapped.view(np.uint8), actual.view(np.uint8)]
                    writer.write(window, np.where(labelled, codes, np.uint8(BYTE_NODATA)))
        if confusion == Confusion():
            raise no_overlap()
        if truth.complete and not (field or truth.field):
            _check_outlines(confusion)
        if path:
            with monitor.stage("Building overviews", 1) as report:
                writer.finish(report)
            space.staged(style_path(path)).write_text(category_style(AGREEMENT))
            space.publish()
    written = path and str(path)
    return {**confusion.measures(), **asdict(confusion), "field": truth.field, "output": written}


def _check_outlines(confusion: Confusion) -> None:
    """Polygons that tile the map hold both classes, in some field that was not recognised."""
    counts = asdict(confusion).values()
    if confusion.true_positives + confusion.false_negatives > MOST_OUTLINED * sum(counts):
        raise InputError(
            "The reference's polygons cover nearly all of the map, and no field says which of "
            "them changed. Give the class field with the values that mean changed, as in "
            "'class=water', or 'none' if all did."
        )
