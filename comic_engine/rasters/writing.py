"""Writing tiled, compressed GeoTIFFs with overviews."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..basics.colours import Category
from ..basics.filters import halve
from ..basics.gdal_support import gdal_errors, quiet
from ..errors import Cancelled, ComicError, InputError
from ..grids.arrays import write_bands
from ..grids.grid import Grid, Window
from ..progress import Report

BYTE_NODATA = 255
TILE_SIDE = 256
NODATA = {gdal.GDT_Float32: float("nan"), gdal.GDT_Byte: BYTE_NODATA, gdal.GDT_Int32: 0}


def geotiff_path(path: str | Path) -> Path:
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"The output '{path}' would be a GeoTIFF. Give it a name ending in .tif.")
    return Path(path).absolute()


def writing() -> AbstractContextManager[None]:
    return gdal_errors(
        "An output could not be written",
        "Check that the disk has space and run again; earlier results are unchanged.",
        ComicError,
    )


@contextlib.contextmanager
def gdal_progress(report: Report) -> Iterator[Callable[..., int]]:
    """A GDAL progress callback. An exception cannot cross GDAL, so it is raised afterwards."""
    stopped: list[BaseException] = []

    def callback(share: float, *_: object) -> int:
        try:
            report(min(share, 1.0))
        except (Cancelled, KeyboardInterrupt) as reason:
            stopped.append(reason)
        return int(not stopped)

    try:
        yield callback
    finally:
        if stopped:
            raise stopped[0] from None


class RasterWriter(AbstractContextManager["RasterWriter"]):
    """One output raster. Leaving the `with` block closes it, finished or not."""

    def __init__(
        self, path: Path, grid: Grid, data_type: int, *, bands: int = 1, threads: int = 1
    ) -> None:
        options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
        options += [f"NUM_THREADS={threads}", "PHOTOMETRIC=MINISBLACK"]
        path.unlink(missing_ok=True)
        with writing():
            self.dataset = gdal.GetDriverByName("GTiff").Create(
                str(path), grid.columns, grid.rows, bands, data_type, options
            )
            if grid.georeferenced:
                self.dataset.SetGeoTransform(grid.transform)
                self.dataset.SetProjection(grid.crs)
            for number in range(1, bands + 1):
                self.dataset.GetRasterBand(number).SetNoDataValue(NODATA[data_type])

    def describe(self, names: Sequence[str], **metadata: object) -> None:
        for number, name in enumerate(names, 1):
            self.dataset.GetRasterBand(number).SetDescription(name)
        for key, value in metadata.items():
            self.dataset.SetMetadataItem(key, str(value))

    def colour(self, categories: Sequence[Category]) -> None:
        """A palette, for programs that do not read QGIS's styles."""
        table = gdal.ColorTable()
        for category in categories:
            table.SetColorEntry(category.value, tuple(bytes.fromhex(category.colour[1:])))
        with writing():
            self.dataset.GetRasterBand(1).SetColorTable(table)

    def write(self, window: Window, values: np.ndarray) -> None:
        with writing():
            write_bands(self.dataset, values, window)
            self.dataset.FlushCache()

    def finish(self, report: Report) -> None:
        """Add the overviews and close the file."""
        with gdal_progress(report) as callback, writing():
            self._build_overviews(callback)
            self.dataset.FlushCache()
            self.dataset = None

    def _levels(self) -> list[int]:
        longest = max(self.dataset.RasterXSize, self.dataset.RasterYSize)
        return [2**k for k in range(1, 20) if k == 1 or longest / 2**k >= TILE_SIDE / 2]

    def _build_overviews(self, callback: Callable[..., int]) -> None:
        continuous = self.dataset.GetRasterBand(1).DataType == gdal.GDT_Float32
        self.dataset.BuildOverviews(
            "AVERAGE" if continuous else "NEAREST", self._levels(), callback
        )

    def __exit__(self, *_: object) -> None:
        with quiet():
            self.dataset = None


class AveragingWriter(RasterWriter):
    """One band of floats, whose largest overviews are made from each window as it is written.

    That spares reading the whole file again. Windows must start at multiples of four.
    """

    #: A window fills whole tiles of this many overviews.
    DIRECT = 2

    def __init__(self, path: Path, grid: Grid, threads: int) -> None:
        super().__init__(path, grid, gdal.GDT_Float32, threads=threads)

    def write(self, window: Window, values: np.ndarray) -> None:
        # Not before `describe`: rewriting the header makes GDAL fall back to slow compression.
        if not self._overviews():
            with writing():
                self.dataset.BuildOverviews("NONE", self._levels())
        super().write(window, values)
        known = np.isfinite(values)
        sums, shares = np.where(known, values, np.float32(0)), known.astype(np.float32)
        with writing():
            for overview in self._overviews()[: self.DIRECT]:
                window, sums, shares = window.halved(), halve(sums), halve(shares)
                means = np.divide(sums, shares, out=np.full_like(sums, np.nan), where=shares > 0)
                write_bands(overview, means, window)
                overview.FlushCache()

    def _overviews(self) -> list[gdal.Band]:
        band = self.dataset.GetRasterBand(1)
        return [band.GetOverview(index) for index in range(band.GetOverviewCount())]

    def _build_overviews(self, callback: Callable[..., int]) -> None:
        overviews = self._overviews()
        if len(overviews) > self.DIRECT:
            source, rest = overviews[self.DIRECT - 1], overviews[self.DIRECT :]
            gdal.RegenerateOverviews(source, rest, "AVERAGE", callback)
