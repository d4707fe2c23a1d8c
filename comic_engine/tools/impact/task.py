"""The task `impact`: measuring a layer, keeping the result with the run, and handing it on."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.credentials import redact
from ...basics.paths import PathLike
from ...errors import InputError, Outdated
from ...formats.exports import TABLE_FORMATS
from ...formats.impact import (
    COUNT,
    FEATURES_LAYER,
    GROUND_UNITS,
    IMPACT_FILES,
    PIXEL_UNITS,
    RASTER_VALUES,
    SUM,
    Impact,
)
from ...formats.result import Result
from ...formats.revisions import next_revision, require_current
from ...formats.workspace import Workspace, workspace
from ...grids.grid import Grid
from ...progress import Monitor, Report, part
from ...vectors.labelled_features import holds_features
from ...vectors.layers import layer_crs, split_layer
from ..export import export_path, files_of, stage_features
from ..run_files import protected_files
from . import package
from .assessment import ClassMap, assess
from .exposure import Exposure
from .features import VectorFile, read_shapes
from .raster_values import RasterValues
from .zones import Zones, name_field, require_overlap

LONGEST_NAME = 100
VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".kmz", ".gml", ".fgb")


def run_impact(
    folder: PathLike,
    monitor: Monitor,
    out: PathLike | None = None,
    table: PathLike | None = None,
    overwrite: bool = False,
    keep: bool = True,
    remove: str | None = None,
    based_on: str | None = None,
    spare: Sequence[str] = (),
    **asked: Any,
) -> dict[str, Any]:
    """`asked` is as for `_Request.of`. Without a layer, it tells of those that the run keeps.

    `based_on` and `spare` are as for `refine`.
    """
    result = Result.open(folder)
    require_current(result, based_on or result.stamp)
    classes = ClassMap(result.run, result.sources())
    request = _Request.of(classes.grid, **asked)
    impacts, warnings = _without(result.run.impacts, remove), []
    if request is None and not (impacts or remove):
        raise InputError("Give a layer to measure (--features), or zones (--zones), or both.")
    grid = request.grid if request else None
    paths = [_output(out, grid), _output(table, None)]
    files = [file for path, on in zip(paths, (grid, None)) if path for file in files_of(path, on)]
    inputs = request.files if request else []

    with contextlib.ExitStack() as stack:
        kept, revision = [*protected_files(result), *inputs], None
        space = stack.enter_context(workspace(files, kept, overwrite=overwrite)) if files else None
        try:
            if remove or (request and keep):
                revision = stack.enter_context(next_revision(result, (), inputs))
        except InputError as error:
            if remove or space is None or isinstance(error, Outdated):
                raise
            warnings.append(f"The result is not kept with the run. {error}")
        told, layers = impacts, [result.folder / impact.files["layer"] for impact in impacts]
        if request:
            names = {role: IMPACT_FILES[role].format("") for role in request.roles}
            if revision and keep:
                staged = {role: revision.staged(name, name) for role, name in names.items()}
                names = {role: revision.stored_name(name) for role, name in names.items()}
            else:
                scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                staged = {role: scratch / name for role, name in names.items()}
            impact = request.measure(staged, names, classes, monitor, warnings)
            told, layers = [impact], [staged["layer"]]
            impacts = list({i.name: i for i in [*impacts, *told[:keep]]}.values())
        if space:
            with monitor.stage("Writing the result", 0.98) as report:
                warnings += _hand_on(told, layers, paths[0], paths[1], grid, space, report)
        if revision:
            revision.commit(replace(result.run, impacts=impacts), spare=spare)
        stamp = Result.open(result.folder).stamp if revision else result.stamp
    return {
        "summary": " ".join(impact.summary for impact in told),
        "impacts": list(map(_as_json, told)),
        **{key: str(path) for key, path in zip(("output", "table"), paths) if path},
        "stamp": stamp,
        "warnings": warnings,
    }


@dataclass(frozen=True)
class _Request:
    name: str
    layer: VectorFile | RasterValues
    group_by: str | None
    zones: VectorFile | None
    zone_name: str | None
    min_share: float

    @classmethod
    def of(
        cls,
        grid: Grid,
        features: PathLike | None = None,
        zones: PathLike | None = None,
        zone_name: str | None = None,
        group_by: str | None = None,
        min_share: float = 0.0,
        values: str | None = None,
        name: str | None = None,
    ) -> _Request | None:
        """Zones alone are measured themselves. `values` says what a raster's are."""
        if not 0 <= min_share <= 1:
            raise InputError(
                f"The share that counts as affected cannot be {min_share:g}. Give 0 to 1."
            )
        if values not in (None, *RASTER_VALUES):
            raise InputError(f"A raster's values cannot be '{values}'. Give sum or classes.")
        if zone_name and not zones:
            raise InputError("A field for the zones' names needs zones. Give them too (--zones).")
        areas = VectorFile(str(zones), "layer of zones", grid) if zones else None
        given = str(features or zones or "")
        if not given:
            return None
        layer: VectorFile | RasterValues
        if split_layer(given)[0].lower().endswith(VECTOR_SUFFIXES) or holds_features(given):
            layer = VectorFile(given, "layer", grid)
            group_by = group_by and layer.field(group_by)
        elif group_by:
            raise InputError("A raster has no fields to group by. Leave that field out.")
        else:
            layer = RasterValues(given, values, grid)
        title = " ".join(redact(name or layer.name).split())[:LONGEST_NAME] or "layer"
        zone_name = name_field(areas, zone_name) if areas else None
        return cls(title, layer, group_by, areas, zone_name, min_share)

    @property
    def files(self) -> list[str]:
        return [*self.layer.files, *(self.zones.files if self.zones else ())]

    @property
    def roles(self) -> list[str]:
        return [r for r in IMPACT_FILES if r != "values" or isinstance(self.layer, RasterValues)]

    @property
    def grid(self) -> Grid | None:
        """What the features are written in; None for a raster, which gives only a table."""
        if isinstance(self.layer, RasterValues):
            return None
        return Grid(1, 1, crs=layer_crs(self.layer.layer), georeferenced=True)

    def measure(
        self,
        files: Mapping[str, Path],
        names: dict[str, str],
        classes: ClassMap,
        monitor: Monitor,
        warnings: list[str],
    ) -> Impact:
        impact, grid, zones = Impact(self.name, COUNT, names), classes.grid, None
        if self.zones:
            with monitor.stage("Reading the zones", 0.05) as report:
                zones = Zones.read(self.zones, self.zone_name, grid, report)
            warnings += zones.warnings
        with monitor.stage("Reading the layer", 0.7) as report:
            if isinstance(self.layer, RasterValues):
                self.layer.write_on_grid(files["values"], part(report, 0, 0.7))
                exposure = Exposure.of_raster(self.layer, zones, part(report, 0.7, 1))
                warnings += self.layer.warnings
                area = (GROUND_UNITS if classes.measured else PIXEL_UNITS)[2]
                summed = self.layer.values == SUM
                impact = replace(
                    impact, unit=SUM if summed else area, grouped_by=None if summed else "class"
                )
            else:
                exposure, found = self._store(
                    self.layer, files["layer"], zones, grid, report, warnings
                )
                impact = replace(
                    impact, dimensions=found, min_share=self.min_share, grouped_by=self.group_by
                )
            exposure.save(files["coverage"])
        with monitor.stage("Measuring the impact", 0.9) as report:
            return assess(impact, exposure, files, classes, report)

    def _store(
        self,
        source: VectorFile,
        path: Path,
        zones: Zones | None,
        grid: Grid,
        report: Report,
        warnings: list[str],
    ) -> tuple[Exposure, list[int]]:
        """Copy the features to `path`. Also returns the dimensions that they have."""
        package.copy_features(source, path, part(report, 0, 0.25))
        with package.opened(path, FEATURES_LAYER) as layer:
            shapes = read_shapes(layer, self.group_by, source, grid, part(report, 0.25, 0.7))
        require_overlap(shapes, source, grid)
        warnings += [*shapes.warnings, *package.add_fields(path, zones is not None)]
        exposure = Exposure.of_features(shapes, zones, grid, part(report, 0.7, 1))
        if zones:
            members = exposure.counted[:, :2].tolist()
            package.fill_zones(path, ((zones.names[z], int(shapes.ids[f])) for f, z in members))
        placed = np.isfinite(shapes.boxes[:, 0])
        return exposure, np.unique(exposure.coverage.dimensions[: len(placed)][placed]).tolist()


def _as_json(impact: Impact) -> dict[str, Any]:
    whole = {key: value for key, value in asdict(impact.overall[0]).items() if value is not None}
    return {"name": impact.name, **whole, "totals": list(map(asdict, impact.totals))}


def _without(impacts: Sequence[Impact], name: str | None) -> list[Impact]:
    kept = [impact for impact in impacts if impact.name != name]
    if name and len(kept) == len(impacts):
        listed = ", ".join(f"'{impact.name}'" for impact in impacts) or "none"
        raise InputError(f"The run has no impact called '{name}'. It has: {listed}.")
    return kept


def _output(out: PathLike | None, grid: Grid | None) -> Path | None:
    """Without a grid, it is a table."""
    if out and grid is None and Path(out).suffix.lower() not in (".gpkg", *TABLE_FORMATS):
        raise InputError(f"The output '{out}' is a table. End its name in .csv, .xlsx or .gpkg.")
    return export_path(out, grid or Grid(1, 1)) if out else None


def _hand_on(
    impacts: Sequence[Impact],
    layers: Sequence[Path],
    out: Path | None,
    table: Path | None,
    grid: Grid | None,
    space: Workspace,
    report: Report,
) -> list[str]:
    """`out` gets the features, if there is a `grid` for them, and otherwise the totals too."""
    space.clear()
    warnings = []
    if out and grid and out.suffix.lower() == ".gpkg":
        shutil.copyfile(layers[0], space.staged(out))
    elif out and grid:
        if out.suffix.lower() == ".shp" and len(impacts[0].dimensions) > 1:
            raise InputError("A Shapefile cannot mix points, lines and polygons. Write a .gpkg.")
        with package.stored_features(layers[0], impacts[0].name) as features:
            warnings = stage_features(features, out, space, report)
    totals = package.as_table([row for layer in layers for row in package.read_totals(layer)])
    for path in filter(None, [table, None if grid else out]):
        stage_features(totals, path, space, report)
    report(1)
    space.publish()
    return warnings
