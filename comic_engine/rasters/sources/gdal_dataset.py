"""Getting a dataset from GDAL, with a plain refusal when it gives none."""

from __future__ import annotations

import os
import re

from osgeo import gdal

from ...basics.gdal_support import gdal_errors, leaving_no_index, quiet
from ...errors import InputError
from ...grids.arrays import sample_type

WEB_DRIVERS = {"WMS", "WMTS"}
WEB_SOURCE = re.compile(r"^(WMS|WMTS):|<GDAL_WM|(^|&)type=xyz|(^|&)url=|service=wm|\{z\}", re.I)


def web_layer_refusal(label: str) -> InputError:
    return InputError(
        f"The {label} is a web map (WMS or XYZ), which has no pixel grid. "
        "Add it to QGIS as a layer and choose that, or Export the area as a GeoTIFF."
    )


def is_remote(path: str) -> bool:
    return bool(re.search(r"^https?://|/vsi(curl|s3|gs|az)", path))


def open_dataset(path: str, label: str) -> gdal.Dataset:
    if not os.path.exists(path):
        if WEB_SOURCE.search(path):
            raise web_layer_refusal(label)
        if not re.match(r"/vsi|\w{2,}:|<VRTDataset", path):
            raise InputError(f"The {label} '{path}' does not exist. Check the path.")
    dataset = try_open(path)
    if dataset is None:
        # Drivers complain about files that they do open, so errors only count on failure.
        problem = f"The {label} '{path}' cannot be opened as a raster"
        remedy = "Choose a complete image file, such as a GeoTIFF."
        if is_remote(path):
            problem = f"The {label} '{path}' cannot be opened on its server"
            remedy = "Check the link and the connection. The server may need a signed link."
        with gdal_errors(problem, remedy):
            gdal.Open(path)
        raise InputError(f"{problem}. {remedy}")
    if dataset.GetDriver().ShortName in WEB_DRIVERS:
        raise web_layer_refusal(label)
    _check_raw_length(dataset, path, label)
    return dataset


def try_open(path: str) -> gdal.Dataset | None:
    with quiet(), leaving_no_index():
        return gdal.Open(path)
    return None


def _check_raw_length(dataset: gdal.Dataset, path: str, label: str) -> None:
    """GDAL reads the missing end of an ENVI file as zeros, without a word."""
    if dataset.GetDriver().ShortName != "ENVI" or not os.path.isfile(path):
        return
    if dataset.GetMetadataItem("file_compression", "ENVI") == "1":
        return
    sample_bytes = sample_type(dataset.GetRasterBand(1)).itemsize
    expected = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount * sample_bytes
    if os.path.getsize(path) < expected:
        raise InputError(
            f"The {label} '{path}' is truncated: its header describes {expected:,} bytes. "
            "Download or export it again."
        )
