"""Writing patches and points for other programs: as vectors, and as tables."""

from __future__ import annotations

from pathlib import Path

from ...basics.paths import PathLike
from ...errors import InputError
from ...formats.exports import EXPORT_FORMATS, GLOBAL_FORMATS
from ...grids.grid import Grid
from ...progress import Report
from ..positions import to_wgs84
from .csv_table import write_csv
from .features import Features
from .kml import write_kml
from .vectors import write_geojson, write_geopackage
from .workbook import write_workbook

__all__ = ["Features", "export_path", "write_features"]

WRITERS = {
    ".gpkg": write_geopackage,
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


def write_features(features: Features, path: Path, report: Report) -> None:
    WRITERS[path.suffix.lower()](features, path, report)
