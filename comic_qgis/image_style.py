"""Drawing an image so that the ground can be judged."""

from __future__ import annotations

from qgis.core import (
    QgsContrastEnhancement,
    QgsMultiBandColorRenderer,
    QgsRasterLayer,
    QgsRasterMinMaxOrigin,
    QgsSingleBandGrayRenderer,
)


def draw_image(layer: QgsRasterLayer, rgb: list[int] | None) -> None:
    """In natural colour where `rgb` gives the bands. Two polarisations make no colour."""
    if rgb:
        layer.setRenderer(QgsMultiBandColorRenderer(layer.dataProvider(), *rgb))
    elif layer.bandCount() == 2:
        layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), 1))
    # Stretched to its extremes, as QGIS does a single band, linear radar is black.
    layer.setContrastEnhancement(
        QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum,
        QgsRasterMinMaxOrigin.Limits.CumulativeCut,
    )
