"""A product's bands as one virtual raster, which carries all that is known about them."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal

from ....basics.gdal_support import spatial_reference
from ....errors import InputError
from ....grids.grid import Grid, lattice
from ..band_names import is_not_imagery
from ..gdal_dataset import open_dataset
from .files import on_disk

#: Metadata items of the virtual raster: the path of a GML file, and what the product is.
CLOUD_OUTLINES, PRODUCT = "COMIC_CLOUD_OUTLINES", "COMIC_PRODUCT"
#: A band's metadata item with the path of its radar calibration table.
CALIBRATION = "COMIC_CALIBRATION"
#: A band's metadata items that list its classes or bits.
FLAG_ITEMS = "flag_values", "flag_masks", "flag_meanings"


@dataclass(frozen=True)
class Layer:
    """One band of a file. What is None is left as the file declares it."""

    path: str
    name: str
    band: int = 1
    scale: float | None = None
    offset: float | None = None
    nodata: float | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Product:
    #: What it is, as the log says it.
    title: str
    layers: Sequence[Layer]
    #: Texts that give the sensor and the date, such as the product's name.
    sensor: str = ""
    date: str = ""
    #: By default, that of the finest imagery.
    grid: Grid | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)
    #: Whether it is only the user who says that the files belong together.
    loose: bool = False

    @property
    def imagery(self) -> list[Layer]:
        return [layer for layer in self.layers if not is_not_imagery(layer.name)]

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(on_disk(layer.path) for layer in self.layers))


def virtual_raster(product: Product, name: str, label: str) -> str:
    """The XML, which GDAL opens as it would a file."""
    imagery = product.imagery
    if not imagery:
        raise InputError(
            f"The {label} '{name}' is {product.title}, but its image files are missing. "
            "Keep the whole product together, with the names that its files came with."
        )
    datasets = {layer.path: open_dataset(layer.path, label) for layer in product.layers}
    grids = {path: Grid.of(dataset) for path, dataset in datasets.items()}
    grid = product.grid or min((grids[layer.path] for layer in imagery), key=_coarseness)
    items = {PRODUCT: product.title, "SATELLITE": product.sensor, "ACQUISITION_DATE": product.date}
    bands = [
        _band(number, layer, datasets[layer.path], _place(layer, grids[layer.path], grid), grid)
        for number, layer in enumerate(product.layers, 1)
    ]
    content = "".join([georeferencing(grid), _metadata({**product.metadata, **items}), *bands])
    return tag("VRTDataset", content, rasterXSize=grid.columns, rasterYSize=grid.rows)


def for_display(virtual: str) -> str:
    """The same raster, with bands that compute their own statistics.

    A plain band leaves that to its source file, and GDAL then saves the figures beside that
    file, or even inside the user's zip.
    """
    if not virtual.startswith("<"):
        virtual = gdal.Translate("", virtual, format="VRT").GetMetadata("xml:VRT")[0]
    derived = '<VRTRasterBand subClass="VRTDerivedRasterBand" '
    unchanged = tag("PixelFunctionType", "real") + "</VRTRasterBand>"
    return virtual.replace("<VRTRasterBand ", derived).replace("</VRTRasterBand>", unchanged)


def _coarseness(grid: Grid) -> tuple[bool, float]:
    _, across, skew_x, _, skew_y, down = grid.transform
    has_grid = grid.georeferenced and not grid.control_points
    size = abs(across * down - skew_x * skew_y) if has_grid else 1 / grid.whole.pixels
    return not grid.georeferenced, size


def _place(layer: Layer, own: Grid, grid: Grid) -> np.ndarray:
    """The corners of a file on the product's grid, as (column, row)."""
    corners = lattice(grid.whole, 2)
    if not own.georeferenced or (own.control_points and grid.control_points):
        fits = abs(own.columns / own.rows * grid.rows / grid.columns - 1) < 0.03
    else:
        corners = own.pixels_in(grid, lattice(own.whole, 2)).round(6)
        (left, top), (right, bottom) = corners[[0, 3]]
        upright = np.allclose(corners[1], (right, top), atol=0.1) and left < right and top < bottom
        overlaps = left < grid.columns and right > 0 and top < grid.rows and bottom > 0
        references = [spatial_reference(crs) for crs in (own.crs, grid.crs) if crs]
        fits = upright and overlaps and (len(references) < 2 or references[0].IsSame(references[1]))
    if not fits:
        raise InputError(
            f"'{layer.path}' does not lie on the same ground, in the same CRS, as the other files. "
            "Give the same bands of each tile, or reproject this one first."
        )
    return corners[[0, 3]]


def _band(number: int, layer: Layer, dataset: gdal.Dataset, place: np.ndarray, grid: Grid) -> str:
    band = dataset.GetRasterBand(layer.band)
    kind = gdal.GetDataTypeName(band.DataType)
    nodata = band.GetNoDataValue() if layer.nodata is None else layer.nodata
    if nodata is None and np.any([place[0] > 0.5, place[1] + 0.5 < (grid.columns, grid.rows)]):
        # The ground that this file does not reach needs a value.
        kind, nodata = "Float32", math.nan
    values = {
        "Description": layer.name,
        "NoDataValue": nodata,
        "Scale": band.GetScale() if layer.scale is None else layer.scale,
        "Offset": band.GetOffset() if layer.offset is None else layer.offset,
    }
    content = [tag(key, text(value)) for key, value in values.items() if value is not None]
    kept = {key: band.GetMetadataItem(key) for key in FLAG_ITEMS}
    content.append(_metadata({**kept, **{k: v for k, v in layer.metadata.items() if v}}))
    source = source_of(layer.path, layer.band, (band.YSize, band.XSize), place)
    content.append(tag("SimpleSource", source))
    return tag("VRTRasterBand", "".join(content), dataType=kind, band=number)


def source_of(path: str, band: int, shape: tuple[int, int], place: np.ndarray) -> str:
    """`place` has the corners of the file on the virtual raster, as (column, row)."""
    sides = ("xOff", "yOff", "xSize", "ySize")
    return "".join(
        [
            tag("SourceFilename", text(path), relativeToVRT=0),
            tag("SourceBand", str(band)),
            tag("SrcRect", "", **dict(zip(sides, (0, 0, *shape[::-1])))),
            tag("DstRect", "", **dict(zip(sides, (*place[0], *(place[1] - place[0]))))),
        ]
    )


def _metadata(items: Mapping[str, str]) -> str:
    return tag("Metadata", "".join(tag("MDI", text(v), key=k) for k, v in items.items() if v))


def georeferencing(grid: Grid) -> str:
    if grid.control_points:
        keys = ("X", "Y", "Pixel", "Line")
        points = [tag("GCP", "", **dict(zip(keys, point))) for point in grid.control_points]
        return tag("GCPList", "".join(points), Projection=grid.crs)
    if not grid.georeferenced:
        return ""
    crs = tag("SRS", text(grid.crs)) if grid.crs else ""
    return crs + tag("GeoTransform", ",".join(map(str, grid.transform)))


def tag(name: str, content: str, **attributes: object) -> str:
    listed = "".join(f' {key}="{text(value)}"' for key, value in attributes.items())
    return f"<{name}{listed}>{content}</{name}>"


def text(value: object) -> str:
    return html.escape(str(value), quote=False).replace('"', "&quot;")
