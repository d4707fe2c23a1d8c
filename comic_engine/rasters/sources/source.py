"""An opened image: where it lies, what its bands are, and how its values are scaled."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from osgeo import gdal

from ...basics.gdal_support import ThreadHandles, gdal_errors, leaving_no_index
from ...grids.grid import Grid
from .calibration import Calibration
from .gdal_dataset import is_remote, open_dataset
from .sensors import Sensing


@dataclass(frozen=True)
class Source:
    """A raster, a product or a mosaic, and what messages call it, such as "before image"."""

    path: str
    label: str
    grid: Grid
    #: Empty for a band without one.
    band_names: tuple[str, ...]
    files: tuple[str, ...]
    sensing: Sensing
    #: What GDAL opens in place of the path: mostly the XML of a virtual raster.
    virtual: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: By band number: a scale and an offset that the raster does not declare itself.
    scales: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    calibrations: Mapping[int, Calibration] = field(default_factory=dict, compare=False)
    #: The parts of a mosaic.
    tiles: tuple[Source, ...] = ()
    #: Whether it has no georeferencing of its own, and `grid` is another raster's.
    borrowed_place: bool = False
    #: Whether it is read as COMIC 0.2.0 read it, for a model that was fitted on that.
    legacy: bool = False
    _handles: ThreadHandles = field(default_factory=ThreadHandles, compare=False, repr=False)

    @property
    def dataset(self) -> gdal.Dataset:
        return self._handles.get(lambda: open_dataset(self.virtual or self.path, self.label))

    @property
    def band_count(self) -> int:
        return len(self.band_names)

    def band_title(self, number: int) -> str:
        name = self.band_names[number - 1]
        return name if name and self.band_names.count(name) == 1 else f"band {number}"

    def scale_of(self, number: int) -> tuple[float, float]:
        band = self.dataset.GetRasterBand(number)
        return self.scales.get(number) or (band.GetScale() or 1, band.GetOffset() or 0)

    def is_measured(self, stored: np.ndarray, number: int) -> np.ndarray:
        """Where a quality band is not NoData. Zero always counts, as it may mean clear."""
        nodata = self.dataset.GetRasterBand(number).GetNoDataValue()
        return np.isfinite(stored) & (stored != nodata) if nodata else np.isfinite(stored)

    def as_measured(self, stored: np.ndarray, number: int) -> np.ndarray:
        return np.where(self.is_measured(stored, number), stored, np.nan)

    def close(self) -> None:
        """Until this thread next needs it. A mosaic may have more files than can be open."""
        self._handles.close()

    def reopened(self) -> Source:
        return replace(self, _handles=ThreadHandles())

    @contextmanager
    def reading(self) -> Iterator[None]:
        problem, remedy = "is truncated or damaged", "Download or export it again."
        if any(map(is_remote, self.files)):
            problem, remedy = "cannot be read from its server", "Try again, or download it."
        elif ">ZARR:" in (self.virtual or ""):
            problem, remedy = "is Zarr of a kind that GDAL cannot read", "Save it as NetCDF."
        with gdal_errors(f"The {self.label} '{self.path}' {problem}", remedy), leaving_no_index():
            yield
