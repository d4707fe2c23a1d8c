"""The patches of a change map, as polygons or as a list."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ..basics.paths import PathLike
from ..errors import InputError
from ..formats.result import FILE_NAMES
from ..formats.workspace import workspace
from ..progress import Monitor, Report, part
from ..rasters.areas import has_ground_units
from ..rasters.gdal_support import spatial_reference
from ..rasters.grid import Grid, Window
from ..rasters.maps import ChangeMap, Map
from ..rasters.writing import RasterWriter, gdal_progress, writing
from .patches import Patches, find_patches

LAYER_NAME = "patches"
FIELDS = {
    "patch": ogr.OFTInteger,
    "pixels": ogr.OFTInteger64,
    "area_m2": ogr.OFTReal,
    "area_ha": ogr.OFTReal,
    "mean_evidence": ogr.OFTReal,
}
#: A list holds this many of the largest patches, and as many of the strongest.
LISTED = 500


def run_polygons(
    change: PathLike,
    out: str,
    monitor: Monitor,
    difference: PathLike | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    path = Path(out).absolute()
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"The output '{out}' would be a GeoPackage. End its name in .gpkg.")
    source = ChangeMap(change)
    evidence = _evidence_map(source, difference)
    inputs = [*source.files, *(evidence.files if evidence else ())]
    with workspace([path], inputs, overwrite=overwrite) as space:
        space.clear()
        with monitor.stage("Finding patches", 0.3) as report:
            patches = _find(source, evidence, report)
        # Polygons need coordinates even where the map has none: those that QGIS draws it at.
        grid = replace(source.grid, georeferenced=True)
        with RasterWriter(space.folder / "numbers.tif", grid, gdal.GDT_Int32) as numbers:
            with monitor.stage("Numbering patches", 0.45) as report:
                for index, strip in enumerate(patches.strips):
                    report(index / len(patches.strips))
                    numbers.write(strip, patches.number(strip, source.changed(strip)[0]))
            with monitor.stage("Tracing polygons", 1) as report:
                _trace(numbers.dataset, grid, patches, space.staged(path), report)
        space.publish()
    hectares = float(patches.square_metres.sum()) / 1e4 if has_ground_units(grid) else None
    return {"output": str(path), "patches": len(patches), "changed_hectares": hectares}


def list_patches(change: PathLike, difference: PathLike, monitor: Monitor) -> dict[str, Any]:
    """The largest and the strongest patches, with their extents in the map's CRS."""
    source = ChangeMap(change)
    with monitor.stage("Finding patches", 1) as report:
        patches = _find(source, _evidence_map(source, difference), report)
    largest, strongest = (
        (np.argsort(-key[1:], kind="stable")[:LISTED] + 1).tolist()
        for key in (patches.pixels, patches.mean_evidence)
    )
    rows, measured = [], has_ground_units(source.grid)
    for number in dict.fromkeys(largest + strongest):
        corners = source.grid.to_map(patches.boxes[number][[[0, 1], [2, 1], [0, 3], [2, 3]],])
        extent = [*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()]
        rows.append({**_attributes(patches, number, measured), "extent": extent})
    return {"count": len(patches), "patches": rows}


def _evidence_map(change: ChangeMap, path: PathLike | None) -> Map | None:
    """The given difference map, or else the one beside the change map if it fits."""
    beside = Path(change.source.path).with_name(FILE_NAMES["difference"])
    if not path and not beside.is_file():
        return None
    evidence = Map(path or beside, "difference map")
    if evidence.grid.whole == change.grid.whole and change.grid.offset_in(evidence.grid) == (0, 0):
        return evidence
    if path:
        raise InputError(
            "The difference map and the change map are on different grids. "
            "Choose two maps of the same run."
        )
    return None


def _find(change: ChangeMap, evidence: Map | None, report: Report) -> Patches:
    def read(strip: Window) -> tuple[np.ndarray, np.ndarray | None]:
        return change.changed(strip)[0], evidence.read(strip)[0] if evidence else None

    return find_patches(change.grid, change.strips(), read, report)


def _attributes(patches: Patches, number: int, measured: bool) -> dict[str, Any]:
    area, evidence = float(patches.square_metres[number]), float(patches.mean_evidence[number])
    return {
        "patch": number,
        "pixels": int(patches.pixels[number]),
        "area_m2": area if measured else None,
        "area_ha": area / 1e4 if measured else None,
        "mean_evidence": evidence if math.isfinite(evidence) else None,
    }


def _trace(numbers: gdal.Dataset, grid: Grid, patches: Patches, path: Path, report: Report) -> None:
    measured = has_ground_units(grid)
    with gdal_progress(part(report, 0, 0.7)) as callback, writing():
        package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
        try:
            reference = spatial_reference(grid.crs) if grid.crs else None
            layer = package.CreateLayer(LAYER_NAME, reference, ogr.wkbPolygon)
            for name, kind in FIELDS.items():
                layer.CreateField(ogr.FieldDefn(name, kind))
            layer.StartTransaction()
            band = numbers.GetRasterBand(1)
            gdal.Polygonize(band, band.GetMaskBand(), layer, 0, callback=callback)
            count = layer.GetFeatureCount()
            for identifier in range(1, count + 1):
                report(0.7 + 0.3 * identifier / count)
                feature = layer.GetFeature(identifier)
                for name, value in _attributes(patches, feature["patch"], measured).items():
                    feature[name] = value
                layer.SetFeature(feature)
            layer.CommitTransaction()
        finally:
            package = None
