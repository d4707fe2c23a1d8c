"""Opening an image by its name, with a plain refusal when it cannot be used."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

from osgeo import gdal

from ...basics.gdal_support import spatial_reference
from ...basics.image_names import join_files, split_files
from ...basics.paths import PathLike
from ...errors import InputError
from ...grids.grid import Grid
from .band_names import names_in
from .calibration import Calibration, read_calibration
from .gdal_dataset import open_dataset
from .mosaic import mosaic_of
from .products import anchored, band_files, find_product, is_scene
from .products.dated import split_choice
from .products.files import as_folder, on_disk
from .products.reflectance import undeclared_scales
from .products.sentinel1 import calibration_table
from .products.stack import CALIBRATION, PRODUCT, Product, virtual_raster
from .sensors import sense
from .source import Source
from .tiling import WITHIN, shared_ground, tiles_of

__all__ = ["Source", "open_source"]

MAX_SIDE = 500_000
MAX_BANDS = 2000


def open_source(
    name: PathLike | Sequence[PathLike], label: str, crs: str | None = None, legacy_bands: int = 0
) -> Source:
    """Open a raster, a product, band files or tiles; `crs` replaces the one that it declares.

    `legacy_bands` is how many bands a model of COMIC 0.1.0 or 0.2.0 takes, if it is for one.
    """
    path = anchored(os.fspath(name) if isinstance(name, (str, os.PathLike)) else join_files(name))
    given, parts = split_files(path), tiles_of(path, label, legacy_bands)
    if len(parts) > 1:
        tiles = [_open(part, part, label, crs, legacy_bands > 0) for part in parts]
        source = mosaic_of(tiles, path, label, len(given) == 1 and bool(as_folder(path)))
    else:
        source = _open(parts[0], path, label, crs, legacy_bands > 0)
    _check_size(source.grid, source.band_count, label)
    if parts == [path] and not source.virtual:
        return source
    named = [on_disk(split_choice(part)[0]) for part in given]
    return replace(source, files=tuple(dict.fromkeys([*source.files, *named])))


def _open(part: str, path: str, label: str, crs: str | None, legacy: bool) -> Source:
    """`part` is what was found under the name `path`."""
    product = find_product(part, label, legacy)
    inner = None if part == path else part
    if legacy and inner and not (product or is_scene(inner)):
        product = band_files.read([inner], label, legacy)
    virtual = virtual_raster(product, path, label) if product else inner
    dataset = open_dataset(virtual or path, label)
    if dataset.RasterCount == 0:
        parts = dataset.GetSubDatasets()
        remedy = (
            f"Name one of its subdatasets, such as {parts[0][0]}" if parts else "Choose another"
        )
        raise InputError(f"The {label} '{path}' has no bands of its own. {remedy}.")
    grid = Grid.of(dataset)
    _check_size(grid, dataset.RasterCount, label)
    # The points of a sensor model are in a CRS of their own.
    if crs and grid.georeferenced and not (grid.splined and grid.crs):
        grid = replace(grid, crs=spatial_reference(crs).ExportToWkt())
    listed = [*(dataset.GetFileList() or ()), *(product.files if product else ())]
    names, title = names_in(dataset), dataset.GetMetadataItem(PRODUCT)
    sensing = sense(dataset, split_files(path)[0], names)
    if inner and not product:
        own = sense(dataset, inner, names)
        sensing = replace(own, date=own.date or sensing.date)
    calibrations = {} if legacy else _calibrations(dataset, "" if product else part)
    return Source(
        path,
        label,
        grid,
        tuple(names),
        tuple(dict.fromkeys(map(on_disk, listed))),
        sensing,
        virtual,
        notes=(f"Opened as {title}, with the bands {', '.join(names)}.",) if title else (),
        warnings=_uneven_files(product, grid, label) if product else (),
        scales={} if legacy or product else undeclared_scales(part, dataset),
        calibrations=calibrations,
        legacy=legacy,
    )


def _check_size(grid: Grid, bands: int, label: str) -> None:
    if max(grid.rows, grid.columns) > MAX_SIDE or bands > MAX_BANDS:
        raise InputError(
            f"The {label} is {grid.columns:,} by {grid.rows:,} pixels in {bands} "
            f"band(s), over the limit of {MAX_SIDE:,} pixels a side and {MAX_BANDS:,} bands. "
            "Clip it to the area and bands that you need."
        )
    _, across, skew_x, _, skew_y, down = grid.transform
    if not abs(across * down - skew_x * skew_y) > 0:
        raise InputError(f"The {label} declares pixels of no size. Correct its georeferencing.")


def _calibrations(dataset: gdal.Dataset, file: str) -> dict[int, Calibration]:
    """For all the bands that name a table, or for none, so that they are in the same units."""
    numbers = range(1, dataset.RasterCount + 1)
    own = calibration_table(file)
    paths = {n: dataset.GetRasterBand(n).GetMetadataItem(CALIBRATION) or own for n in numbers}
    tables = {number: read_calibration(path) for number, path in paths.items() if path}
    found = {number: table for number, table in tables.items() if table}
    return found if len(found) == len(tables) else {}


def _uneven_files(product: Product, grid: Grid, label: str) -> tuple[str, ...]:
    if not (product.loose and grid.north_up):
        return ()
    for path in dict.fromkeys(layer.path for layer in product.imagery):
        own = Grid.of(open_dataset(path, label))
        if own.north_up and min(shared_ground(own, grid), shared_ground(grid, own)) < WITHIN:
            return (
                f"The files of the {label} were taken as its bands, but differ in extent, so only "
                "the ground that all of them cover is compared. If they are tiles, merge them.",
            )
    return ()
