"""Writing the generated scene as GeoTIFFs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..basics.gdal_support import spatial_reference
from ..basics.paths import PathLike
from ..formats.workspace import workspace
from ..grids.arrays import write_bands
from ..grids.grid import Grid
from ..progress import Monitor
from ..rasters.writing import writing
from .example_scene import CRS, TRANSFORM, generate


def write_example(
    out: PathLike, monitor: Monitor, overwrite: bool = False, cloud: bool = False
) -> dict[str, Any]:
    paths = {name: Path(out).absolute() / f"{name}.tif" for name in ("pre", "post", "reference")}
    with workspace(list(paths.values()), [], overwrite=overwrite) as space:
        with monitor.stage("Generating the example", 1):
            example = generate(512, monotone=True, cloud=cloud)
        rows, columns = example.changed.shape
        grid = Grid(rows, columns, TRANSFORM, spatial_reference(CRS).ExportToWkt(), True)
        contents = {
            "pre": (example.optical, gdal.GDT_UInt16, ["PHOTOMETRIC=RGB"]),
            "post": (example.radar, gdal.GDT_Float32, []),
            "reference": (example.changed[None].astype(np.uint8), gdal.GDT_Byte, []),
        }
        for name, (values, data_type, options) in contents.items():
            with writing():
                frame = grid.frame(len(values), data_type)
                write_bands(frame, values)
                gdal.GetDriverByName("GTiff").CreateCopy(
                    str(space.staged(paths[name])), frame, options=["COMPRESS=DEFLATE", *options]
                )
        space.publish()
    return {name: str(path) for name, path in paths.items()}
