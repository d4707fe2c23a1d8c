"""From QGIS layers to the paths and options that the engine takes."""

from __future__ import annotations

import contextlib
import functools
import math
import os
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from comic_engine import InputError
from comic_engine.interfaces.plugin import PRODUCT_PATTERNS

from .live_layers.layer import LiveLayer
from .resources import tr

#: Custom properties of layers: the run that a map belongs to, the product or band files that a
#: layer shows through a VRT, and that VRT.
FOLDER_PROPERTY, IMAGE_PROPERTY, VIEW_PROPERTY = "comic/folder", "comic/image", "comic/view"


def raster_path(layer: QgsRasterLayer) -> str:
    if layer.providerType() == "gdal":
        return str(layer.source()).partition("|option:")[0]
    raise InputError(
        tr(
            "The layer '{0}' is not a file, but a file is needed. Right-click it, choose "
            "Export > Save As, and save the area as a GeoTIFF."
        ).format(layer.name())
    )


def image_name(layer: QgsRasterLayer) -> str:
    """The engine's name for the image that a layer shows."""
    # Pasting a style copies custom properties, and so does changing the data source.
    if layer.customProperty(VIEW_PROPERTY) == os.path.basename(layer.source()):
        return str(layer.customProperty(IMAGE_PROPERTY))
    return raster_path(layer)


def file_metadata(source: str) -> dict[str, str]:
    """Of local files only: this is the main thread."""
    return _read_metadata(source, os.path.getmtime(source)) if os.path.isfile(source) else {}


@functools.lru_cache(maxsize=512)
def _read_metadata(path: str, _modified: float) -> dict[str, str]:
    # Whether a failure raises or returns None is up to the other plugins.
    with contextlib.suppress(RuntimeError):
        if dataset := gdal.Open(path):
            return {**dataset.GetMetadata("IMAGERY"), **dataset.GetMetadata()}
    return {}


def image_input(layer: QgsRasterLayer) -> str | LiveLayer:
    """For a detection, which saves a layer that is not a file before it starts."""
    return image_name(layer) if layer.providerType() == "gdal" else LiveLayer.of(layer)


def region_input(layer: QgsMapLayer) -> str | LiveLayer:
    is_live = isinstance(layer, QgsRasterLayer) and layer.providerType() != "gdal"
    return LiveLayer.of(layer) if is_live else region_path(layer)


def image_filter() -> str:
    """For a file dialog. Everything comes first, since GDAL opens files of any ending."""
    products = tr("Satellite products ({0})").format(" ".join(PRODUCT_PATTERNS))
    rasters = tr("Rasters (*.tif *.tiff *.jp2 *.vrt *.img *.nc *.png *.jpg)")
    containers = tr("STAC items and cubes (*.json *.geojson *.nc *.h5 *.hdf)")
    return ";;".join([tr("All files (*)"), rasters, products, containers])


def image_options(layer: QgsRasterLayer, side: str) -> dict[str, Any]:
    """What the user has set on a layer in QGIS, as options for the "pre" or "post" image."""
    return {
        f"{side}_name": layer.name(),
        f"{side}_crs": _changed_crs(layer),
        f"{side}_nodata": _changed_nodata(layer),
    }


def extent_options(extent: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> dict[str, Any]:
    box = [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()]
    return {"extent": box, "extent_crs": crs.toWkt() if crs.isValid() else None}


def region_path(layer: QgsMapLayer) -> str:
    """A file that shows what the layer shows: with its filter, edits, CRS and NoData."""
    if isinstance(layer, QgsVectorLayer):
        return _vector_path(layer, attributes=False)
    path, crs, nodata = raster_path(layer), _changed_crs(layer), _changed_nodata(layer)
    if not crs and not nodata:
        return path
    view = str(QgsProcessingUtils.generateTempFilename("layer.vrt"))
    value = nodata and nodata.split(",")[-1].split(":")[0].replace("nan", "none")
    gdal.Translate(view, path, format="VRT", outputSRS=crs, noData=value)
    return view


def labels_path(layer: QgsMapLayer) -> str:
    """As `region_path`, with the attributes that say which features are change."""
    if isinstance(layer, QgsVectorLayer):
        return _vector_path(layer, attributes=True)
    return region_path(layer)


def _vector_path(layer: QgsVectorLayer, attributes: bool) -> str:
    joined = attributes and layer.fields().count() != layer.dataProvider().fields().count()
    if layer.providerType() == "ogr" and not (
        layer.subsetString() or layer.isModified() or _changed_crs(layer) or joined
    ):
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        if not any(map(parts.get, ("layerId", "vsiPrefix", "geometryType", "openOptions"))):
            name = parts.get("layerName")
            return str(parts["path"]) + (f"|layername={name}" if name else "")
    path = str(QgsProcessingUtils.generateTempFilename("features.gpkg"))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.skipAttributeCreation = "GPKG", not attributes
    # A field named fid would have to be unique.
    options.layerOptions = ["FID=comic_fid"]
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, path, QgsCoordinateTransformContext(), options
    )
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise InputError(
            tr(
                "The layer '{0}' cannot be read ({1}). Export it as a GeoPackage and use that."
            ).format(layer.name(), message)
        )
    return path


def _changed_crs(layer: QgsMapLayer) -> str | None:
    crs = layer.crs()
    return crs.toWkt() if crs.isValid() and crs != layer.dataProvider().crs() else None


def _changed_nodata(layer: QgsRasterLayer) -> str | None:
    provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
    declared = [band for band in bands if provider.sourceHasNoDataValue(band)]
    kept = [band for band in declared if provider.useSourceNoDataValue(band)]
    added = [
        f"{_bound(span.min(), -math.inf)!r}:{_bound(span.max(), math.inf)!r}"
        for band in bands
        for span in provider.userNoDataValues(band)
    ]
    if not added and kept == declared:
        return None
    values = [repr(provider.sourceNoDataValue(band)) for band in kept]
    return ",".join(dict.fromkeys(values + added)) or "nan"


def _bound(value: float, unbounded: float) -> float:
    return unbounded if math.isnan(value) else value
