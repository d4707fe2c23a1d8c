"""Drawing an image so that the ground can be judged."""

from __future__ import annotations

from collections.abc import Sequence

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
    _stretch(layer)


def draw_bands(layer: QgsRasterLayer, used: Sequence[int], twins: Sequence[int] = ()) -> None:
    """Have a layer show only bands that a run `used`, unless it does already.

    `twins` are the other date's bands in the same stack. If it shows those, it keeps their order.
    """
    if not layer.isValid() or not used or max(used) > layer.bandCount():
        return
    drawn = layer.renderer().usesBands()
    if set(drawn) <= set(used):
        return
    if len(twins) == len(used) and set(drawn) <= set(twins):
        bands = [used[twins.index(band)] for band in drawn]
    else:
        bands = list(used[:3])
    if len(bands) == 3:
        layer.setRenderer(QgsMultiBandColorRenderer(layer.dataProvider(), *bands))
    else:
        layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), bands[0]))
    _stretch(layer)


def _stretch(layer: QgsRasterLayer) -> None:
    # Stretched to its extremes, as QGIS does a single band, linear radar is black.
    layer.setContrastEnhancement(
        QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum,
        QgsRasterMinMaxOrigin.Limits.CumulativeCut,
    )
