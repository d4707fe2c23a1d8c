"""The patches of a change map: as polygons, as a table or as a list."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ..basics.paths import PathLike
from ..errors import InputError
from ..formats.exports import TABLE_FORMATS
from ..formats.layout import FILE_NAMES
from ..formats.result import Result
from ..formats.workspace import Workspace, workspace
from ..progress import Monitor
from ..rasters.maps import ChangeMap, Map
from .export import Features, export_path, files_of, stage_features
from .export.tracing import outlines
from .patch_table import FIELDS, Maps, PatchTable
from .run_files import run_beside

LAYER_NAME = "patches"
#: A list holds this many of the largest patches, and as many of the strongest.
LISTED = 500


def run_polygons(
    change: PathLike,
    out: str,
    monitor: Monitor,
    difference: PathLike | None = None,
    overwrite: bool = False,
    folder: PathLike | None = None,
    smooth: bool = False,
) -> dict[str, Any]:
    """The kinds are those of the run in `folder`: by default, the run beside either map."""
    maps = patch_maps(change, difference, Result.open(folder) if folder else None)
    path = export_path(out, maps.change.grid)
    with workspace(files_of(path, maps.change.grid), maps.files, overwrite=overwrite) as space:
        space.clear()
        answer = stage_patches(maps, [path], space, monitor, smooth)
        space.publish()
    return {"output": str(path), "files": list(map(str, space.outputs)), **answer}


def list_patches(change: PathLike, difference: PathLike, monitor: Monitor) -> dict[str, Any]:
    """The largest and the strongest patches, with their extents in the map's CRS."""
    with monitor.stage("Finding patches", 1) as report:
        table = PatchTable(patch_maps(change, difference, None), report)
    evidence, boxes = table.patches.mean_evidence[table.labels], table.patches.boxes[table.labels]
    strongest, rows = (np.argsort(-evidence[1:], kind="stable")[:LISTED] + 1).tolist(), []
    for number in dict.fromkeys([*table.numbers[:LISTED], *strongest]):
        corners = table.grid.to_map(boxes[number][[[0, 1], [2, 1], [0, 3], [2, 3]],])
        extent = [*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()]
        rows.append({**table.row(number), "extent": extent})
    return {"count": len(table), "patches": rows}


def stage_patches(
    maps: Maps, paths: list[Path], space: Workspace, monitor: Monitor, smooth: bool
) -> dict[str, Any]:
    with monitor.stage("Finding patches", 0.25) as report:
        table = PatchTable(maps, report)
    colours, warnings = {kind.id: kind.colour for kind in maps.kinds}, []
    features = Features(
        name=LAYER_NAME,
        fields=FIELDS,
        grid=table.grid,
        geometry_type=ogr.wkbPolygon,
        numbers=table.numbers,
        row=table.row,
        colour=lambda row: colours.get(row["kind"], maps.colour),
    )
    with contextlib.ExitStack() as stack:
        if any(path.suffix.lower() not in TABLE_FORMATS for path in paths):
            with monitor.stage("Tracing polygons", 0.6) as report:
                traced = outlines(maps.change, table, space.folder, report, smooth)
                features = replace(features, geometry=stack.enter_context(traced))
        for index, path in enumerate(paths, 1):
            with monitor.stage(f"Writing {path.name}", 0.6 + 0.3 * index / len(paths)) as report:
                warnings += stage_features(features, path, space, report)
    return {"patches": len(table), "changed_hectares": table.hectares, "warnings": warnings}


def patch_maps(change: PathLike, difference: PathLike | None, result: Result | None) -> Maps:
    """What is not given is taken from beside the maps, if it fits them."""
    source, given = ChangeMap(change), result is not None
    result = result or run_beside(change, difference or change)
    beside = Path(source.source.path).with_name(FILE_NAMES["difference"])
    usual = result.difference if result else beside
    evidence = _fitting(source, difference or usual, "difference map", bool(difference))
    kinds = result.source("kinds") if result else None
    if not result:
        return Maps(source, evidence)
    kind_map = _fitting(source, kinds, "map of kinds", given) if kinds else None
    return Maps.of(result.run, source, evidence, kind_map)


def _fitting(change: ChangeMap, path: PathLike, label: str, required: bool) -> Map | None:
    if not required and not Path(path).is_file():
        return None
    other = Map(path, label)
    if other.grid.whole == change.grid.whole and change.grid.offset_in(other.grid) == (0, 0):
        return other
    if required:
        raise InputError(
            f"The {label} and the change map are on different grids. "
            "Choose two maps of the same run."
        )
    return None
