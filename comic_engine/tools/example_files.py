"""Writing a generated scene as GeoTIFFs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..basics.gdal_support import spatial_reference
from ..basics.paths import PathLike
from ..basics.targets import EXAMPLE_EVENTS
from ..errors import InputError
from ..formats.workspace import workspace
from ..grids.arrays import write_bands
from ..grids.grid import Grid
from ..progress import Monitor
from ..rasters.writing import writing
from .example_scene import CRS, FIRE_BANDS, TRANSFORM, generate, generate_fire

SIDE = 512
#: So that QGIS opens the images in true colour.
VISIBLE = {"red": gdal.GCI_RedBand, "green": gdal.GCI_GreenBand, "blue": gdal.GCI_BlueBand}


def write_example(
    out: PathLike,
    monitor: Monitor,
    overwrite: bool = False,
    cloud: bool = False,
    event: str = "flood",
) -> dict[str, Any]:
    if event not in EXAMPLE_EVENTS:
        raise InputError(f"There is no example of '{event}'. Choose {' or '.join(EXAMPLE_EVENTS)}.")
    paths = {name: Path(out).absolute() / f"{name}.tif" for name in ("pre", "post", "reference")}
    grid = Grid(SIDE, SIDE, TRANSFORM, spatial_reference(CRS).ExportToWkt(), True)
    with workspace(list(paths.values()), [], overwrite=overwrite) as space:
        with monitor.stage("Generating the example", 1):
            if event == "fire":
                pre, post, changed = generate_fire(SIDE, cloud=cloud)
            else:
                flood = generate(SIDE, monotone=True, cloud=cloud)
                pre, post, changed = flood.optical, flood.radar, flood.changed
        for path, values in zip(paths.values(), (pre, post, changed[None].astype(np.uint8))):
            _write(values, grid, space.staged(path))
        space.publish()
    return {name: str(path) for name, path in paths.items()}


def _write(values: np.ndarray, grid: Grid, path: Path) -> None:
    types = {"uint8": gdal.GDT_Byte, "uint16": gdal.GDT_UInt16, "float32": gdal.GDT_Float32}
    with writing():
        frame = grid.frame(len(values), types[values.dtype.name])
        write_bands(frame, values)
        for number, name in enumerate(FIRE_BANDS if len(values) == len(FIRE_BANDS) else (), 1):
            band = frame.GetRasterBand(number)
            band.SetDescription(name)
            band.SetScale(1e-4)
            band.SetColorInterpretation(VISIBLE.get(name, gdal.GCI_Undefined))
        options = ["COMPRESS=DEFLATE", *["PHOTOMETRIC=RGB"] * (len(values) == 3)]
        gdal.GetDriverByName("GTiff").CreateCopy(str(path), frame, options=options)
