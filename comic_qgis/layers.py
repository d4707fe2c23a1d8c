"""From QGIS layers to the paths and options that the engine takes."""

from __future__ import annotations

import math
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

from .resources import tr


def raster_path(layer: QgsRasterLayer) -> str:
    if layer.providerType() == "gdal":
        return str(layer.source()).partition("|option:")[0]
    web = layer.providerType() in ("wms", "arcgismapserver")
    kind = tr("a web map (WMS or XYZ)") if web else tr("not a raster file")
    raise InputError(
        tr(
            "The layer '{0}' is {1}, so it has no pixel values to compare. Right-click it, choose "
            "Export > Save As, and save the area as a GeoTIFF."
        ).format(layer.name(), kind)
    )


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
        return _polygon_path(layer)
    path, crs, nodata = raster_path(layer), _changed_crs(layer), _changed_nodata(layer)
    if not crs and not nodata:
        return path
    view = str(QgsProcessingUtils.generateTempFilename("layer.vrt"))
    value = nodata and nodata.split(",")[-1].split(":")[0].replace("nan", "none")
    gdal.Translate(view, path, format="VRT", outputSRS=crs, noData=value)
    return view


def _polygon_path(layer: QgsVectorLayer) -> str:
    if layer.providerType() == "ogr" and not (
        layer.subsetString() or layer.isModified() or _changed_crs(layer)
    ):
        parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        if not parts.get("layerId") and not parts.get("vsiPrefix"):
            name = parts.get("layerName")
            return str(parts["path"]) + (f"|layername={name}" if name else "")
    path = str(QgsProcessingUtils.generateTempFilename("polygons.gpkg"))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.skipAttributeCreation = "GPKG", True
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
