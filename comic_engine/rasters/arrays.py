"""Moving pixels between GDAL and NumPy through plain buffers.

GDAL's own bridge, `gdal_array`, breaks when pip replaces the NumPy that it was built for.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
from osgeo import gdal

from .grid import Window


def read_bands(
    dataset: gdal.Dataset,
    bands: Sequence[int] | None = None,
    window: Window | None = None,
    shape: tuple[int, int] | None = None,
) -> np.ndarray:
    """(bands, rows, columns) in the bands' common type. A smaller `shape` skips pixels."""
    bands = list(bands or range(1, dataset.RasterCount + 1))
    window = window or Window(0, 0, dataset.RasterYSize, dataset.RasterXSize)
    rows, columns = shape or window.shape
    kind = functools.reduce(gdal.DataTypeUnion, [dataset.GetRasterBand(n).DataType for n in bands])
    name = gdal.GetDataTypeName(kind).lower().replace("byte", "uint8")
    if gdal.DataTypeIsComplex(kind):
        kind, name = gdal.GDT_CFloat32, "complex64"
    data = dataset.ReadRaster(*_place(window), columns, rows, kind, bands)
    return np.frombuffer(_writable(data), name).reshape(len(bands), rows, columns)


def read_mask(band: gdal.Band, window: Window, shape: tuple[int, int]) -> np.ndarray:
    """Where a mask or alpha band is above zero."""
    data = band.ReadRaster(*_place(window), shape[1], shape[0], gdal.GDT_Byte)
    return np.frombuffer(data, np.uint8).reshape(shape) > 0


def write_bands(dataset: gdal.Dataset, values: np.ndarray, window: Window | None = None) -> None:
    """Write (bands, rows, columns) or (rows, columns) values."""
    window = window or Window(0, 0, *values.shape[-2:])
    kind = gdal.GetDataTypeByName(values.dtype.name.replace("uint8", "byte"))
    dataset.WriteRaster(*_place(window), values.tobytes(), buf_type=kind)


def _place(window: Window) -> tuple[int, int, int, int]:
    return int(window.column), int(window.row), int(window.columns), int(window.rows)


def _writable(data: bytes | bytearray) -> bytearray:
    return data if isinstance(data, bytearray) else bytearray(data)
