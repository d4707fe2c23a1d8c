"""Moving pixels between GDAL and NumPy through plain buffers.

GDAL's own bridge, `gdal_array`, breaks when pip replaces the NumPy that it was built for.
"""

from __future__ import annotations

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
    common = np.result_type(*(sample_type(dataset.GetRasterBand(number)) for number in bands))
    # Before GDAL 3.7, signed bytes travel as plain ones.
    kind = _gdal_type(common) or (gdal.GDT_Byte if common == np.int8 else gdal.GDT_Float64)
    if kind == gdal.GDT_Float64:
        common = np.dtype(float)
    data = dataset.ReadRaster(*_place(window), columns, rows, kind, bands)
    return np.frombuffer(_writable(data), common).reshape(len(bands), rows, columns)


def read_evenly(
    dataset: gdal.Dataset, bands: Sequence[int], window: Window, shape: tuple[int, int]
) -> np.ndarray:
    """Skip pixels as `read_bands` does, but never through overviews, which blend class codes."""
    if shape == window.shape:
        return read_bands(dataset, bands, window)
    rows, columns = (
        ((np.arange(n) + 0.5) * size / n).astype(int) for n, size in zip(shape, window.shape)
    )
    lines = (Window(window.row + row, window.column, 1, window.columns) for row in rows)
    return np.concatenate(
        [read_bands(dataset, bands, line)[..., columns] for line in lines], axis=1
    )


def sample_type(band: gdal.Band) -> np.dtype:
    """The type in which a band is read."""
    if gdal.DataTypeIsComplex(band.DataType):
        return np.dtype(np.complex64)
    # Later versions have a type for signed bytes, and log a warning whenever this is asked.
    asks = band.DataType == gdal.GDT_Byte and not hasattr(gdal, "GDT_Int8")
    if asks and band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
        return np.dtype(np.int8)
    name = gdal.GetDataTypeName(band.DataType).lower()
    return np.dtype({"byte": "uint8", "float16": "float32"}.get(name, name))


def read_mask(band: gdal.Band, window: Window, shape: tuple[int, int]) -> np.ndarray:
    """Where a mask or alpha band is above zero."""
    data = band.ReadRaster(*_place(window), shape[1], shape[0], gdal.GDT_Byte)
    return np.frombuffer(data, np.uint8).reshape(shape) > 0


def write_bands(
    dataset: gdal.Dataset | gdal.Band, values: np.ndarray, window: Window | None = None
) -> None:
    """Write (bands, rows, columns) or (rows, columns) values."""
    window = window or Window(0, 0, *values.shape[-2:])
    if not _gdal_type(values.dtype):
        values = values.astype(float)
    dataset.WriteRaster(*_place(window), values.tobytes(), buf_type=_gdal_type(values.dtype))


def _gdal_type(kind: np.dtype) -> int:
    """Zero for a type that this GDAL lacks, as 64-bit integers are before 3.5."""
    names = {"uint8": "Byte", "complex64": "CFloat32", "complex128": "CFloat64"}
    return int(gdal.GetDataTypeByName(names.get(kind.name, kind.name)))


def _place(window: Window) -> tuple[int, int, int, int]:
    return int(window.column), int(window.row), int(window.columns), int(window.rows)


def _writable(data: bytes | bytearray) -> bytearray:
    return data if isinstance(data, bytearray) else bytearray(data)
