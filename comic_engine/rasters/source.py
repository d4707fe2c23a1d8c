"""Opening a raster, with a plain refusal when it cannot be used."""

from __future__ import annotations

import os
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

from osgeo import gdal

from ..errors import InputError
from .gdal_support import ThreadHandles, gdal_errors, quiet, spatial_reference
from .grid import Grid

MAX_SIDE = 500_000
MAX_BANDS = 2000
WEB_DRIVERS = {"WMS", "WMTS"}
WEB_SOURCE = re.compile(r"^(WMS|WMTS):|<GDAL_WM|(^|&)type=xyz|(^|&)url=|service=wm|\{z\}", re.I)


def web_layer_refusal(label: str) -> InputError:
    return InputError(
        f"The {label} is a web map (WMS or XYZ), which serves pictures and has no pixel grid. "
        "Right-click the layer, choose Export > Save As, and save the area as a GeoTIFF."
    )


@dataclass(frozen=True)
class Source:
    """A raster that GDAL opens, and what messages call it, such as "before image"."""

    path: str
    label: str
    grid: Grid
    band_count: int
    files: tuple[str, ...]
    _handles: ThreadHandles = field(default_factory=ThreadHandles, compare=False, repr=False)

    @property
    def dataset(self) -> gdal.Dataset:
        return self._handles.get(lambda: _open(self.path, self.label))

    def reading(self) -> AbstractContextManager[None]:
        return gdal_errors(
            f"The {self.label} '{self.path}' is truncated or damaged",
            "Download or export it again.",
        )


def open_source(path: str | os.PathLike[str], label: str, crs: str | None = None) -> Source:
    """Open a raster; `crs` replaces the one that it declares."""
    path = absolute(os.fspath(path))
    dataset = _open(path, label)
    if dataset.GetDriver().ShortName in WEB_DRIVERS:
        raise web_layer_refusal(label)
    if dataset.RasterCount == 0:
        parts = dataset.GetSubDatasets()
        remedy = (
            f"Name one of its subdatasets, such as {parts[0][0]}" if parts else "Choose another"
        )
        raise InputError(f"The {label} '{path}' has no bands of its own. {remedy}.")
    grid = Grid.of(dataset)
    if max(grid.rows, grid.columns) > MAX_SIDE or dataset.RasterCount > MAX_BANDS:
        raise InputError(
            f"The {label} is {grid.columns:,} by {grid.rows:,} pixels in {dataset.RasterCount} "
            f"band(s), past the limit of {MAX_SIDE:,} pixels a side and {MAX_BANDS:,} bands. "
            "Clip it to the area and bands that you need."
        )
    _, across, skew_x, _, skew_y, down = grid.transform
    if not abs(across * down - skew_x * skew_y) > 0:
        raise InputError(f"The {label} declares pixels of no size. Correct its georeferencing.")
    if crs and grid.georeferenced:
        grid = replace(grid, crs=spatial_reference(crs).ExportToWkt())
    files = tuple(dataset.GetFileList() or ())
    _check_raw_length(dataset, path, label)
    return Source(path, label, grid, dataset.RasterCount, files)


def absolute(path: str) -> str:
    """Anchor a relative path, also inside a subdataset or zip name, so others can open it."""
    if os.path.exists(path):
        return os.path.abspath(path)
    inner = re.match(r'(\w{2,}:"|/vsizip/)(.+?(?=")|.+?\.zip)(.*)', path)
    if inner and os.path.exists(inner[2]):
        return inner[1] + os.path.abspath(inner[2]) + inner[3]
    return path


def _open(path: str, label: str) -> gdal.Dataset:
    if not os.path.exists(path):
        if WEB_SOURCE.search(path):
            raise web_layer_refusal(label)
        if not re.match(r"/vsi|\w{2,}:|<VRTDataset", path):
            raise InputError(f"The {label} '{path}' does not exist. Check the path.")
    dataset = None
    with quiet():
        dataset = gdal.Open(path)
    if dataset is None:
        # Drivers complain about files that they do open, so errors only count on failure.
        problem = f"The {label} '{path}' cannot be opened as a raster"
        remedy = "Choose a complete image file, such as a GeoTIFF."
        with gdal_errors(problem, remedy):
            gdal.Open(path)
        raise InputError(f"{problem}. {remedy}")
    return dataset


def _check_raw_length(dataset: gdal.Dataset, path: str, label: str) -> None:
    """GDAL reads the missing end of an ENVI file as zeros, without a word."""
    if dataset.GetDriver().ShortName != "ENVI" or not os.path.isfile(path):
        return
    if dataset.GetMetadataItem("file_compression", "ENVI") == "1":
        return
    sample_bytes = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
    expected = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount * sample_bytes
    if os.path.getsize(path) < expected:
        raise InputError(
            f"The {label} '{path}' is truncated: its header describes {expected:,} bytes. "
            "Download or export it again."
        )
