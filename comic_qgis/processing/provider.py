"""The `comic` provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..resources import icon
from .accuracy import Accuracy
from .base import ACTIVE_RUNS
from .detect import Detect
from .polygons import Polygons
from .report import Report
from .threshold import Threshold


class ComicProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "comic"

    def name(self) -> str:
        return "COMIC"

    def icon(self) -> QIcon:
        return icon()

    def loadAlgorithms(self) -> None:
        for algorithm in (Detect, Threshold, Polygons, Accuracy, Report):
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def stop_runs(self) -> None:
        for feedback in list(ACTIVE_RUNS):
            feedback.cancel()
