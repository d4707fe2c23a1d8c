"""Inputs that the engine can read although QGIS cannot: products, band sets and odd tables."""

from __future__ import annotations

import glob
import os
import re
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorLayer,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QThread

from comic_engine.interfaces.plugin import join_files, split_files

from ..layers import image_filter

STAC_LINK = r"https?://[^?]*(json|/items(/[^/.?]+)?|/search)([?#].*)?$"
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
RASTER_OR_POLYGONS = [QgsProcessing.SourceType.TypeRaster, POLYGONS]
#: Also tables without geometry, since one may hold coordinates.
FEATURES = [QgsProcessing.SourceType.TypeVector]


def open_project() -> QgsProject | None:
    """For a dialog's first values. None on other threads, where a model makes its algorithms."""
    project = QgsProject.instance()
    return project if QThread.currentThread() == project.thread() else None


def on_disk(value: Any, context: QgsProcessingContext | None) -> str | None:
    """The engine's name for a value that is files, a folder or a pattern, and no loaded layer."""
    if isinstance(value, (list, tuple)) and all(isinstance(item, str) for item in value):
        value = join_files(value)
    if not isinstance(value, str) or not value:
        return None
    if context is not None and QgsProcessingUtils.mapLayerFromString(value, context, False):
        return None
    if re.match(STAC_LINK, value):
        return value
    files = split_files(value)
    # A cube's date follows a #.
    paths = [file if os.path.exists(file) else re.sub(r"#[\d-]+$", "", file) for file in files]
    if all(os.path.exists(path) or ("*" in path and glob.glob(path)) for path in paths):
        return join_files(map(os.path.abspath, files))
    return None


class AnyFile:
    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        usual = super().checkValueIsAcceptable  # type: ignore[misc]
        return on_disk(value, context) is not None or bool(usual(value, context))


class Image(AnyFile, QgsProcessingParameterRasterLayer):
    def createFileFilter(self) -> str:
        return image_filter()


class Labels(AnyFile, QgsProcessingParameterVectorLayer):
    pass


class Reference(AnyFile, QgsProcessingParameterMapLayer):
    pass
