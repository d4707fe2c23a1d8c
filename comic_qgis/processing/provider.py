"""The `comic` provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from comic_engine.interfaces.plugin import EXPORT_FORMATS

from ..resources import icon
from .accuracy import Accuracy
from .base import ACTIVE_RUNS
from .detect import Detect
from .impact import Impact
from .polygons import Polygons
from .refine import Refine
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
        for algorithm in (Detect, Refine, Threshold, Polygons, Impact, Accuracy, Report):
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this in place of the above."""
        return [("GTiff", ending) for ending in self.supportedOutputRasterLayerExtensions()]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [ending.lstrip(".") for ending in EXPORT_FORMATS]

    def defaultVectorFileExtension(self, _has_geometry: bool = True) -> str:
        """Not the user's usual format, which may be one that drops the polygons or the CRS."""
        return "gpkg"

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def stop_runs(self) -> None:
        for feedback in list(ACTIVE_RUNS):
            feedback.cancel()
