"""Opening a raster, with a plain refusal when it cannot be used."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from osgeo import gdal

from ...basics.gdal_support import ThreadHandles, gdal_errors, leaving_no_index, spatial_reference
from ...basics.image_names import join_files, split_files
from ...basics.paths import PathLike
from ...errors import InputError
from ...grids.grid import Grid
from .band_names import names_in
from .gdal_dataset import open_dataset
from .products import PRODUCT, anchored, find_product, on_disk, virtual_raster
from .sensors import Sensing, sense

MAX_SIDE = 500_000
MAX_BANDS = 2000


@dataclass(frozen=True)
class Source:
    """A raster or a product, and what messages call it, such as "before image"."""

    path: str
    label: str
    grid: Grid
    #: Empty for a band without one.
    band_names: tuple[str, ...]
    files: tuple[str, ...]
    sensing: Sensing
    #: The XML of a virtual raster, for what GDAL cannot open by its path.
    virtual: str | None = None
    notes: tuple[str, ...] = ()
    #: Whether it has no georeferencing of its own, and `grid` is another raster's.
    borrowed_place: bool = False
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

    def as_measured(self, stored: np.ndarray, number: int, missing: float) -> np.ndarray:
        """A quality band's values, with `missing` for NoData. Zero stays, as it means clear."""
        nodata = self.dataset.GetRasterBand(number).GetNoDataValue()
        known = np.isfinite(stored) & (stored != nodata) if nodata else np.isfinite(stored)
        return np.where(known, stored, missing)

    @contextmanager
    def reading(self) -> Iterator[None]:
        problem = f"The {self.label} '{self.path}' is truncated or damaged"
        with gdal_errors(problem, "Download or export it again."), leaving_no_index():
            yield


def open_source(name: PathLike | Sequence[PathLike], label: str, crs: str | None = None) -> Source:
    """Open a raster, a product or a set of band files; `crs` replaces the one that it declares."""
    path = anchored(os.fspath(name) if isinstance(name, (str, os.PathLike)) else join_files(name))
    product = find_product(path, label)
    virtual = virtual_raster(product, path, label) if product else None
    dataset = open_dataset(virtual or path, label)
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
    # The points of a sensor model are in a CRS of their own.
    if crs and grid.georeferenced and not (grid.splined and grid.crs):
        grid = replace(grid, crs=spatial_reference(crs).ExportToWkt())
    listed = [
        *(dataset.GetFileList() or ()),
        *(product.files + split_files(path) if product else ()),
    ]
    files = tuple(dict.fromkeys(map(on_disk, listed)))
    names, title = names_in(dataset), dataset.GetMetadataItem(PRODUCT)
    sensing = sense(dataset, split_files(path)[0], names)
    notes = (f"Opened as {title}, with the bands {', '.join(names)}.",) if title else ()
    return Source(path, label, grid, tuple(names), files, sensing, virtual, notes)
