"""A run's two images as layers."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsContrastEnhancement,
    QgsCoordinateReferenceSystem,
    QgsMultiBandColorRenderer,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsSingleBandGrayRenderer,
)

from comic_engine import Result

from .finding import layer_of
from .run import Run


def project_image(result: Result, side: str) -> QgsRasterLayer | None:
    """The "pre" or "post" image as the project shows it, in the user's own colours."""
    layer = layer_of(getattr(result.run.inputs, side).path)
    return layer if layer is not None and layer.isValid() else None


def open_image(view: dict[str, Any], run: Run, side: str) -> QgsRasterLayer:
    """An image that the project lacks, from the answer of the engine's task `view`."""
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsRasterLayer(view["path"], view["name"], "gdal", options)
    given = run.result.run.options.get(f"{side}_crs")
    if given or not layer.crs().isValid():
        layer.setCrs(QgsCoordinateReferenceSystem(given) if given else run.layers.crs)
    if layer.isValid():
        provider = layer.dataProvider()
        if view["rgb"]:
            layer.setRenderer(QgsMultiBandColorRenderer(provider, *view["rgb"]))
        elif layer.bandCount() < 3:
            layer.setRenderer(QgsSingleBandGrayRenderer(provider, 1))
        layer.setContrastEnhancement(
            QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum,
            QgsRasterMinMaxOrigin.Limits.CumulativeCut,
        )
    return layer
