"""Adding a layer for an image that the user picked on disk."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCsException,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsMapCanvas

from comic_engine import InputError
from comic_engine.interfaces.plugin import same_file, style_path

from ..image_style import draw_image
from ..layers import IMAGE_PROPERTY, VIEW_PROPERTY
from ..resources import tr
from ..results.arrivals import place_for_image


def view_path(image: str) -> str:
    """In the profile, so that it outlasts the session and needs no right to write by the image."""
    name = hashlib.sha256(os.fsencode(image)).hexdigest()[:16]
    return str(Path(QgsApplication.qgisSettingsDirPath()) / "comic" / "views" / f"{name}.vrt")


def view_layer(image: str, view: Mapping[str, Any]) -> QgsRasterLayer:
    """Add a layer, in natural colour where known, from the answer of the engine's `view`."""
    is_plain = same_file(view["path"], image)
    # The engine's name, which holds no token of a signed link.
    name = Path(view["name"]).stem if is_plain else view["name"]
    layer = QgsRasterLayer(view["path"], name, "gdal")
    if not layer.isValid():
        raise InputError(
            tr("QGIS cannot show '{0}'. Convert it to a GeoTIFF and choose that.").format(image)
        )
    if not is_plain:
        layer.setCustomProperty(IMAGE_PROPERTY, image)
        layer.setCustomProperty(VIEW_PROPERTY, os.path.basename(layer.source()))
    if not (is_plain and style_path(Path(image)).exists()):
        draw_image(layer, view["rgb"])
    return _add_image(layer)


def example_layer(path: str, name: str) -> QgsRasterLayer:
    """Add a layer in natural colour. QGIS would take the first three bands, whatever they are."""
    layer = QgsRasterLayer(path, name)
    bands = range(1, layer.bandCount() + 1)
    by_colour = {layer.dataProvider().colorInterpretationName(n).lower(): n for n in bands}
    rgb = [by_colour[colour] for colour in ("red", "green", "blue") if colour in by_colour]
    draw_image(layer, rgb if len(rgb) == 3 else None)
    return _add_image(layer)


def _add_image(layer: QgsRasterLayer) -> QgsRasterLayer:
    project = QgsProject.instance()
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(place_for_image(), layer)
    return layer


def bring_into_view(layer: QgsRasterLayer, canvas: QgsMapCanvas, always: bool = False) -> None:
    try:
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    except QgsCsException:
        return
    if always or not extent.intersects(canvas.extent()):
        canvas.setExtent(extent)
        canvas.refresh()
