"""A reference as people make it: a raster, outlines of change, classed polygons, or points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..basics.paths import PathLike
from ..errors import InputError
from ..grids.grid import Grid, Window
from ..progress import Monitor
from ..rasters.regions import RasterRegion, open_raster_region
from ..vectors.label_field import NO_FIELD
from ..vectors.labelled_features import Labels, holds_features, is_polygon_layer, read_labels


@dataclass(frozen=True)
class Reference:
    files: tuple[str, ...]
    #: What labels whole pixels.
    areas: RasterRegion | Labels
    field: str | None = None
    #: Whether the ground outside `areas` is unchanged, as it is around outlines of change alone.
    complete: bool = False
    #: (row, column, changed) by row. Each counts once, even where several share a pixel.
    points: np.ndarray | None = None

    def marked(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """The pixels that changed, and those that are labelled either way."""
        changed, labelled = self.areas.marked(grid)
        return changed, labelled | self.complete

    def points_in(self, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows and columns of the points inside a window, and whether each changed."""
        points = np.empty((3, 0), int) if self.points is None else self.points
        start, end = np.searchsorted(points[0], (window.row, window.row + window.rows))
        rows, columns, changed = points[:, start:end] - [[window.row], [window.column], [0]]
        inside = (columns >= 0) & (columns < window.columns)
        return rows[inside], columns[inside], changed[inside] == 1


def open_reference(
    path: PathLike, grid: Grid, monitor: Monitor, field: str | None = None
) -> Reference:
    if not holds_features(path):
        raster = _coded(open_raster_region(path, "reference", grid), monitor)
        return Reference(raster.files, raster)
    labels = read_labels(path, "reference", grid, field, True, points_apart=True)
    places, changed = labels.points(grid)
    if not (labels.features or len(places) or labels.skipped):
        # Outlines of change may rightly be none, where false alarms are counted.
        if field == NO_FIELD or is_polygon_layer(path, "reference"):
            monitor.log(f"The reference '{path}' is empty, so it says that nothing changed.")
        else:
            raise InputError(
                f"The reference '{path}' is empty: it has no rows or features. Choose the one that "
                f"was filled in. If it means that nothing changed, give '{NO_FIELD}' as the field."
            )
    elif not (labels.features or len(places)):
        raise InputError(
            f"None of the {labels.skipped} row(s) or feature(s) of the reference '{path}' has both "
            f"a place and a class. Fill in its field '{labels.field or 'change'}' with 1 or 0."
        )
    elif not labels.reaches(grid):
        raise no_overlap()
    areas = replace(labels, features=[f for f in labels.features if not f.is_point], loose=None)
    points = np.vstack([places.T, changed])[:, np.argsort(places[:, 0], kind="stable")]
    complete = not len(places) and all(label.changed for label in areas.features)
    if labels.field:
        monitor.log(f"The reference's classes are read from the field '{labels.field}'.")
    if complete:
        monitor.log("The polygons are taken as changed, and all other ground as unchanged.")
    if labels.skipped:
        monitor.log(f"Left out {labels.skipped} feature(s) without a class or a shape.")
    return Reference(labels.files, areas, labels.field, complete, np.ascontiguousarray(points))


def _coded(truth: RasterRegion, monitor: Monitor) -> RasterRegion:
    """Work out which of a raster's values are not labelled."""
    decoder = truth.decoder
    declared = decoder.source.dataset.GetRasterBand(1).GetNoDataValue()
    # Rasterised polygons often declare their background of zeros as NoData.
    unlabelled = [] if declared in (None, 0) else [(declared, declared)]
    decoder.nodata = unlabelled
    found: set[float] = set()
    for window in decoder.source.grid.windows():
        monitor.check()
        stored, valid = decoder.read_stored(window, window.shape)
        found.update(np.unique(stored[0][valid & decoder.has_data(stored)])[:5].tolist())
        if not found <= {0, 1, 255}:
            raise InputError(
                f"The reference holds the value {min(found - {0, 1, 255}):g}. Reclassify it to 0 "
                "for unchanged and 1 or 255 for changed, with NoData where it is not labelled."
            )
    if {1, 255} <= found:
        monitor.log("The reference holds both 1 and 255, so 255 is taken as not labelled.")
        decoder.nodata = [*unlabelled, (255, 255)]
    return truth


def no_overlap() -> InputError:
    return InputError(
        "The reference labels none of the change map's pixels. "
        "Choose a reference of the same place, and check its CRS."
    )
