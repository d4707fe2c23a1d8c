"""Adding a layer for an image that the user picked on disk."""

from __future__ import annotations

import fnmatch
import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsContrastEnhancement,
    QgsCsException,
    QgsMultiBandColorRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsSingleBandGrayRenderer,
)
from qgis.gui import QgsMapCanvas

from comic_engine import InputError
from comic_engine.interfaces.plugin import PRODUCT_PATTERNS, same_file

from ..layers import IMAGE_PROPERTY, VIEW_PROPERTY, image_name
from ..resources import tr


def plain_layer(image: str, title: str | None = None) -> QgsRasterLayer | None:
    """The project's layer for an image, or a new one if it is an ordinary raster."""
    for layer in QgsProject.instance().mapLayers().values():
        is_file = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
        if is_file and layer.isValid() and same_file(image_name(layer), image):
            return layer
    name = os.path.basename(image)
    if not os.path.isfile(image) or any(fnmatch.fnmatch(name, p) for p in PRODUCT_PATTERNS):
        return None
    layer = QgsRasterLayer(image, title or Path(image).stem, "gdal")
    return QgsProject.instance().addMapLayer(layer) if layer.isValid() else None


def view_path(image: str) -> str:
    """In the profile, so that it outlasts the session and needs no right to write by the image."""
    name = hashlib.sha256(os.fsencode(image)).hexdigest()[:16]
    return str(Path(QgsApplication.qgisSettingsDirPath()) / "comic" / "views" / f"{name}.vrt")


def view_layer(image: str, view: Mapping[str, Any]) -> QgsRasterLayer:
    """A layer for a product or a set of band files, from the answer of the engine's `view`."""
    layer = QgsRasterLayer(view["path"], view["name"], "gdal")
    if not layer.isValid():
        raise InputError(
            tr("QGIS cannot show '{0}'. Convert it to a GeoTIFF and choose that.").format(image)
        )
    layer.setCustomProperty(IMAGE_PROPERTY, image)
    layer.setCustomProperty(VIEW_PROPERTY, os.path.basename(layer.source()))
    if view["rgb"]:
        layer.setRenderer(QgsMultiBandColorRenderer(layer.dataProvider(), *view["rgb"]))
    else:
        layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), 1))
    layer.setContrastEnhancement(
        QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum,
        QgsRasterMinMaxOrigin.Limits.CumulativeCut,
    )
    return QgsProject.instance().addMapLayer(layer)


def bring_into_view(layer: QgsRasterLayer, canvas: QgsMapCanvas, always: bool = False) -> None:
    try:
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    except QgsCsException:
        return
    if always or not extent.intersects(canvas.extent()):
        canvas.setExtent(extent)
        canvas.refresh()
