"""The task `export`: a run's current map, its patches and the impact, for other programs."""

from __future__ import annotations

import re
import shutil
from pathlib import Path
from typing import Any

from ..basics.paths import PathLike
from ..formats.exports import GLOBAL_FORMATS, MAP_FORMATS
from ..formats.layout import style_path
from ..formats.result import Result
from ..formats.styles import kind_categories
from ..formats.workspace import workspace
from ..progress import Monitor
from .export import export_path, files_of, stage_features
from .export.geotiff import stage_map
from .impact.package import as_table, read_totals
from .polygons import LAYER_NAME, patch_maps, stage_patches
from .positions import to_wgs84
from .run_files import protected_files

#: The formats of the patches in an export to a folder.
BUNDLE = (".gpkg", ".kml", ".geojson", ".csv")


def run_export(
    folder: PathLike, out: PathLike, monitor: Monitor, overwrite: bool = False, smooth: bool = False
) -> dict[str, Any]:
    """The ending of `out` picks the map or a format for the patches. A folder gets everything."""
    result = Result.open(folder)
    maps = patch_maps(result.sources()["change"], result.difference, result)
    change, target, record = maps.change, Path(out).absolute(), result.run
    raster, classes, patches, layers, tables = None, None, [], {}, []
    if target.is_dir() or not target.suffix or str(out).endswith(("/", "\\")):
        endings = [end for end in BUNDLE if end not in GLOBAL_FORMATS or to_wgs84(change.grid)]
        raster, patches = target / "map.tif", [target / f"{LAYER_NAME}{end}" for end in endings]
        classes = target / "classes.tif" if maps.kind_map else None
        layers = impact_layers(result, target)
        tables = [target / "impact.csv"] if layers else []
    elif target.suffix.lower() in MAP_FORMATS:
        raster = target
    else:
        patches = [export_path(out, change.grid)]
    # The patches come first, where programs written for 0.2.0 look for them.
    files = [file for path in patches for file in files_of(path, change.grid)]
    files += [file for path in (raster, classes) if path for file in (style_path(path), path)]
    files += [*layers, *tables]
    answer: dict[str, Any] = {"changed_hectares": record.result.changed_hectares, "warnings": []}
    with workspace(files, [*maps.files, *protected_files(result)], overwrite=overwrite) as space:
        space.clear()
        if patches:
            answer = stage_patches(maps, patches, space, monitor, smooth)
        with monitor.stage("Writing the map", 1) as report:
            if raster:
                stage_map(change, change.values, record.target.categories, raster, space, report)
            if classes and maps.kind_map:
                legend = kind_categories(maps.kinds, record.has_classes)
                stage_map(change, maps.kind_map.values, legend, classes, space, lambda _: report(1))
            for path in tables:
                rows = [row for layer in layers.values() for row in read_totals(layer)]
                stage_features(as_table(rows), path, space, lambda _: monitor.check())
            for path, layer in layers.items():
                shutil.copyfile(layer, space.staged(path))
        space.publish()
    stale = {*target.glob("impact-*.gpkg"), *target.glob("impact.csv")} if raster else set()
    if names := ", ".join(sorted(path.name for path in stale - set(files))):
        answer["warnings"].append(
            f"These files are not from this export, and may show an older map: {names}."
        )
    return {"output": str([*patches, target][0]), "files": list(map(str, files)), **answer}


def impact_layers(result: Result, folder: Path) -> dict[Path, Path]:
    """A name in `folder` for each impact's GeoPackage, and where the run keeps that."""
    layers: dict[Path, Path] = {}
    for number, impact in enumerate(result.run.impacts, 1):
        stem = "impact-" + re.sub(r"\W+", "-", impact.name.lower())[:40].strip("-")
        stem += f"_{number}" * (folder / f"{stem}.gpkg" in layers)
        layers[folder / f"{stem}.gpkg"] = result.folder / impact.files["layer"]
    return layers
