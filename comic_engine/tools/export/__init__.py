"""Writing patches and points for other programs: as vectors, and as tables."""

from __future__ import annotations

from pathlib import Path

from ...basics.paths import PathLike
from ...errors import InputError
from ...formats.exports import EXPORT_FORMATS, GLOBAL_FORMATS
from ...formats.workspace import Workspace
from ...grids.grid import Grid
from ...progress import Report
from ..positions import to_wgs84
from .csv_table import write_csv
from .features import Features
from .kml import write_kml
from .vectors import short_names, write_geojson, write_geopackage, write_shapefile
from .workbook import write_workbook

__all__ = ["Features", "export_path", "files_of", "stage_features"]

WRITERS = {
    ".gpkg": write_geopackage,
    ".shp": write_shapefile,
    ".kml": write_kml,
    ".geojson": write_geojson,
    ".csv": write_csv,
    ".xlsx": write_workbook,
}


def export_path(out: PathLike, grid: Grid) -> Path:
    """A refusal unless its ending names a format that can hold features on this grid."""
    path = Path(out).absolute()
    ending = path.suffix.lower()
    if ending not in EXPORT_FORMATS:
        *others, last = EXPORT_FORMATS
        raise InputError(
            f"The output '{out}' is not a GeoPackage or another format that COMIC writes. "
            f"End its name in {', '.join(others)} or {last}."
        )
    if ending in GLOBAL_FORMATS and to_wgs84(grid) is None:
        raise InputError(
            f"{EXPORT_FORMATS[ending]} holds longitudes and latitudes, and this map has no CRS "
            "that gives them. Export a GeoPackage or a table, or georeference the images."
        )
    return path


def files_of(path: Path, grid: Grid | None) -> list[Path]:
    """The files that an export to `path` writes, itself last."""
    if path.suffix.lower() != ".shp":
        return [path]
    endings = [".shx", ".dbf", ".cpg", *[".prj"] * bool(grid and grid.crs)]
    return [*map(path.with_suffix, endings), path]


def stage_features(features: Features, path: Path, space: Workspace, report: Report) -> list[str]:
    """Write the `files_of` a path under their temporary names. Returns the warnings."""
    staged, ending = space.staged(path), path.suffix.lower()
    written = staged.with_suffix(ending)
    WRITERS[ending](features, written, report)
    for file in files_of(path, features.grid):
        written.with_suffix(file.suffix.lower()).replace(space.staged(file))
    if ending != ".shp":
        return []
    # An index or a CRS of the Shapefile that this replaces would misdescribe it.
    space.outdated += [
        path.with_suffix(other) for other in (".qix", ".sbn", ".sbx", ".qpj", ".prj")
    ]
    names = short_names(features.fields).items()
    cut = ", ".join(f"{name} as {short}" for name, short in names if short != name)
    return [f"A Shapefile's field names are short, so it has {cut}."] if cut else []
