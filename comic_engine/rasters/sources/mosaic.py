"""Tiles as one image: their common grid, their matching bands, and a virtual raster to show."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from osgeo import gdal

from ...basics.gdal_support import gdal_errors
from ...basics.image_names import short_name
from ...errors import InputError
from ...grids.alignment import unrectified_warning, upright
from ...grids.areas import pixel_size
from ...grids.arrays import sample_type
from ...grids.grid import Grid, Window, bounding_window, lattice
from .band_names import band_key, is_not_imagery, is_quality, recognised
from .gdal_dataset import open_dataset
from .products.stack import georeferencing, source_of, tag, text
from .source import Source
from .tiling import shared_ground

#: Scenes of two dates that share this much ground are a before and an after, and no mosaic.
REPEATED = 0.8
NODATA = tag("NoDataValue", "nan")


def mosaic_of(tiles: Sequence[Source], name: str, label: str, gathered: bool) -> Source:
    """`gathered` tiles were found in a folder, so the user may not have meant them all."""
    _check_alike(tiles, name, label)
    _check_units(tiles, label)
    dates = sorted({tile.sensing.date for tile in tiles if tile.sensing.date})
    warnings = [warning for tile in tiles for warning in tile.warnings]
    if any(tile.grid.control_points for tile in tiles):
        warnings.append(unrectified_warning(label))
    if len(dates) > 1:
        _check_dates(tiles, dates, name, label, gathered)
        warnings.append(
            f"The tiles of the {label} are of several dates, from {dates[0]} to {dates[-1]}. "
            "Check that all are from the same side of the event."
        )
    if len({tile.dataset.GetRasterBand(1).DataType for tile in tiles}) > 1:
        warnings.append(
            f"The tiles of the {label} are stored in different types. Check that they are in the "
            "same units, or their edges will show as change."
        )
    first, grid = tiles[0], _common_grid([tile.grid for tile in tiles])
    mosaic = replace(
        first.reopened(),
        path=name,
        label=label,
        grid=grid,
        files=tuple(dict.fromkeys(path for tile in tiles for path in tile.files)),
        sensing=replace(first.sensing, date=dates[-1] if dates else None),
        notes=(f"Joined {len(tiles)} tiles; where they overlap, the first clear one is used.",),
        warnings=tuple(dict.fromkeys(warnings)),
        scales={},
        calibrations={},
        tiles=tuple(replace(t, label=f"{label}'s tile {short_name(t.path)}") for t in tiles),
    )
    return replace(mosaic, virtual=_virtual_raster(mosaic))


def with_zeros(mosaic: Source) -> Source:
    """For a mask or a reference, in which zero is a class and not the fill around a tile."""
    return replace(mosaic.reopened(), virtual=_virtual_raster(mosaic, zero_is_fill=False))


def band_in(tile: Source, first: Source, number: int) -> int | None:
    """The number that a band of the first tile has in another."""
    own, wanted = _identities(tile), _identities(first)
    if own[number - 1 : number] == wanted[number - 1 : number]:
        return number
    identity = wanted[number - 1]
    return own.index(identity) + 1 if identity and identity in own else None


def reach_of(tile: Grid, grid: Grid) -> Window:
    return bounding_window(tile.pixels_in(grid, lattice(tile.whole, 17)))


def _identities(source: Source) -> list[str]:
    """What each band holds, as far as it is named. B4 of Landsat 7 is B5 of Landsat 8."""
    return [
        source.sensing.roles.get(number)
        or band_key(name)
        or ("quality" if is_quality(name) or is_not_imagery(name) else "")
        for number, name in enumerate(source.band_names, 1)
    ]


def _pictures(source: Source) -> list[str]:
    identities, named = _identities(source), recognised(source.band_names)
    numbers = named or [
        number
        for number, identity in enumerate(identities, 1)
        if source.dataset.GetRasterBand(number).GetColorInterpretation() != gdal.GCI_AlphaBand
        and identity != "quality"
    ]
    return sorted(identities[n - 1] for n in numbers if n not in source.sensing.other_bands)


def _check_alike(tiles: Sequence[Source], name: str, label: str) -> None:
    first = tiles[0]
    for tile in tiles:
        if not tile.grid.georeferenced:
            raise InputError(
                f"'{tile.path}' is not georeferenced, so it cannot be joined with the other parts "
                f"of the {label}. Choose one of them."
            )
        if _pictures(tile) != _pictures(first):
            held = [
                f"{short_name(t.path)} has {', '.join(filter(None, _pictures(t))) or t.band_count}"
                for t in (first, tile)
            ]
            raise InputError(
                f"The {label} '{short_name(name)}' holds several products or tiles whose bands "
                f"differ: {'; '.join(held)}. Choose one, or give the same bands of each."
            )


def _check_units(tiles: Sequence[Source], label: str) -> None:
    """Whole numbers that nothing scales cannot be reflectance or backscatter as the others are."""
    converted, raw = [], []
    for tile in tiles:
        scales = {tile.scale_of(number)[0] for number in range(1, tile.band_count + 1)}
        if tile.calibrations or min(scales) < 0.01:
            converted.append(tile)
        elif scales == {1} and sample_type(tile.dataset.GetRasterBand(1)).kind in "iu":
            raw.append(tile)
    if converted and raw:
        raise InputError(
            f"The tiles of the {label} are in different units: {short_name(converted[0].path)} "
            f"comes with its scale or calibration, and {short_name(raw[0].path)} does not. Give "
            "all as they were delivered, or export all in the same way."
        )


def _check_dates(
    tiles: Sequence[Source], dates: list[str], name: str, label: str, gathered: bool
) -> None:
    pairs = (
        (one.grid, other.grid)
        for one in tiles
        for other in tiles
        if one.sensing.date and other.sensing.date and one.sensing.date != other.sensing.date
    )
    if gathered or any(shared_ground(*pair) > REPEATED for pair in pairs):
        listed = ", ".join(os.path.basename(short_name(tile.path)) for tile in tiles[:3])
        raise InputError(
            f"The {label} '{short_name(name)}' holds several products or tiles, of several dates "
            f"({', '.join(dates[:4])}): {listed}. Choose those that you mean, one for each place."
        )


def _common_grid(grids: Sequence[Grid]) -> Grid:
    """Around all the tiles, on the finest pixels in their commonest CRS."""
    counts = Counter(grid.crs for grid in grids)
    base = min(grids, key=lambda grid: (-counts[grid.crs], round(np.log(pixel_size(grid)[0]), 1)))
    base = base if base.north_up else upright(base)
    corners = [lattice(reach_of(grid, base), 2) for grid in grids]
    return base.cut(bounding_window(np.concatenate(corners)))


def _virtual_raster(mosaic: Source, zero_is_fill: bool = True) -> str:
    """For QGIS to draw. A run reads each tile of an image for itself, with its mask and fill."""
    first, grid = mosaic.tiles[0], mosaic.grid
    placed = [(tile, *_placed(tile, grid, zero_is_fill)) for tile in reversed(mosaic.tiles)]
    bands = []
    for number, name in enumerate(mosaic.band_names, 1):
        content = [NODATA]
        for tile, address, shape, window in placed:
            if (own := band_in(tile, first, number)) is None:
                continue
            nodata = tile.dataset.GetRasterBand(own).GetNoDataValue() or (
                0 if zero_is_fill else "nan"
            )
            nodata = nodata if address == (tile.virtual or tile.path) else "nan"
            scale, offset = tile.scale_of(own)
            values = {"NODATA": nodata, "ScaleRatio": scale, "ScaleOffset": offset}
            extras = "".join(tag(key, text(value)) for key, value in values.items())
            source = source_of(address, own, shape, lattice(window, 2)[[0, 3]])
            content.append(tag("ComplexSource", source + extras))
        # One source for each band, as a product has, so that both are shown in the same way.
        joined = _dataset(grid, tag("VRTRasterBand", "".join(content), dataType="Float32", band=1))
        source = source_of(joined, 1, grid.whole.shape, lattice(grid.whole, 2)[[0, 3]])
        content = [tag("Description", text(name)), NODATA, tag("SimpleSource", source)]
        bands.append(tag("VRTRasterBand", "".join(content), dataType="Float32", band=number))
    for tile in mosaic.tiles:
        tile.close()
    return _dataset(grid, georeferencing(grid) + "".join(bands))


def _dataset(grid: Grid, content: str) -> str:
    return tag("VRTDataset", content, rasterXSize=grid.columns, rasterYSize=grid.rows)


def _placed(tile: Source, grid: Grid, zero_is_fill: bool) -> tuple[str, tuple[int, int], Window]:
    """A tile in the grid's CRS: its name for GDAL, its shape, and the window that it fills."""
    address, window = tile.virtual or tile.path, reach_of(tile.grid, grid)
    if tile.grid.north_up and tile.grid.crs == grid.crs:
        return address, tile.grid.whole.shape, window
    (left, top), (right, bottom) = grid.to_map(lattice(window, 2)[[0, 3]])
    with gdal_errors(f"The {tile.label} cannot be joined with the others", "Check its CRS."):
        dataset = open_dataset(address, tile.label)
        nodata = dataset.GetRasterBand(1).GetNoDataValue() or (0 if zero_is_fill else "None")
        warped = gdal.Warp(
            "",
            dataset,
            format="VRT",
            srcSRS=None if tile.grid.control_points else tile.grid.crs or None,
            dstSRS=grid.crs or None,
            outputType=gdal.GDT_Float32,
            srcNodata=nodata,
            dstNodata="nan",
            outputBounds=(left, bottom, right, top),
            width=window.columns,
            height=window.rows,
        )
        return warped.GetMetadata("xml:VRT")[0], window.shape, window
