"""Pictures as addresses that hold them, so that the page needs no other file."""

from __future__ import annotations

import base64
import uuid

import numpy as np
from osgeo import gdal

from ...grids.arrays import write_bands
from ...rasters.writing import writing


def embedded(picture: np.ndarray) -> str:
    """(bands, rows, columns) from 0 to 1: grey or RGB as JPEG, and RGBA as PNG."""
    driver = "PNG" if len(picture) == 4 else "JPEG"
    content = base64.b64encode(encoded(picture, driver)).decode()
    return f"data:image/{driver.lower()};base64,{content}"


def encoded(picture: np.ndarray, driver: str) -> bytes:
    bands, rows, columns = picture.shape
    options = ["QUALITY=85"] if driver == "JPEG" else []
    name = f"/vsimem/comic-{uuid.uuid4().hex}"
    with writing():
        source = gdal.GetDriverByName("MEM").Create("", columns, rows, bands, gdal.GDT_Byte)
        write_bands(source, (picture.clip(0, 1) * 255 + 0.5).astype(np.uint8))
        try:
            gdal.GetDriverByName(driver).CreateCopy(name, source, options=options)
            file = gdal.VSIFOpenL(name, "rb")
            content = gdal.VSIFReadL(1, gdal.VSIStatL(name).size, file)
            gdal.VSIFCloseL(file)
        finally:
            gdal.Unlink(name)
    return bytes(content)
