"""The layers that a layout shows, in a group of their own that is switched off."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from comic_engine import Result
from comic_engine.interfaces.plugin import AFFECTED, NOT_OBSERVED_COLOUR

from ...image_style import draw_bands, draw_image
from ...layers import FOLDER_PROPERTY
from ...resources import tr
from .. import styles
from ..finding import layer_of
from ..impact_layers import feature_source
from ..layers import RunLayers

OPACITY, NODATA = 0.8, 255


@dataclass(frozen=True)
class PrintLayers:
    classes: QgsRasterLayer
    features: list[QgsVectorLayer]
    image: QgsMapLayer | None

    @classmethod
    def add(cls, run: RunLayers, data: Mapping[str, Any], name: str) -> PrintLayers:
        """`data` is the answer of the engine's `print_data`."""
        record, project = run.result.run, QgsProject.instance()
        classes, features = _classes(data, record.target.label), []
        for impact, path in zip(record.impacts, data["impact_layers"]):
            for dimension in impact.dimensions:
                layer = QgsVectorLayer(feature_source(path, impact, dimension), impact.name, "ogr")
                styles.draw_impact(layer, styles.is_wide(impact), only=AFFECTED)
                features.append(layer)
        # Small things lie over large ones.
        features.sort(key=lambda layer: (layer.geometryType(), -layer.featureCount()))
        image, new = _after_image(run.result, data["view"]), [*features, classes]
        if image is not None and project.mapLayer(image.id()) is None:
            new.append(image)
        group = project.layerTreeRoot().addGroup(tr("Layout: {0}").format(name))
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
        for layer in new:
            layer.setCustomProperty(FOLDER_PROPERTY, str(run.result.folder))
            if not record.grid.crs:
                layer.setCrs(run.crs)
            group.addLayer(project.addMapLayer(layer, False))
        return cls(classes, features, image)

    @property
    def drawn(self) -> list[QgsMapLayer]:
        return [*self.features, self.classes, *([] if self.image is None else [self.image])]


def _after_image(result: Result, view: Mapping[str, Any] | None) -> QgsRasterLayer | None:
    """The project's layer, or a new one if there is none or it shows bands that were not used."""
    options, inputs = result.run.chosen_options(), result.run.inputs
    used, image = options.post_bands or (), layer_of(inputs.post.path)
    if image is not None:
        if not used or set(image.renderer().usesBands()) <= set(used):
            return image
        image = image.clone()
    elif view and view.get("path"):
        image = QgsRasterLayer(view["path"], inputs.post.name, "gdal")
        draw_image(image, view["rgb"])
    else:
        return None
    twins = options.pre_bands if inputs.pre.path == inputs.post.path else None
    draw_bands(image, used, twins or ())
    return image


def _classes(data: Mapping[str, Any], name: str) -> QgsRasterLayer:
    layer, entry = QgsRasterLayer(data["map"], name, "gdal"), QgsPalettedRasterRenderer.Class
    entries = [
        entry(value, QColor(f"#{opacity:02x}{colour[1:]}"), label)
        for value, colour, opacity, label in data["legend"]
    ]
    if data["partly_observed"]:
        entries.append(entry(NODATA, QColor(NOT_OBSERVED_COLOUR), tr("Not observed")))
    # A value without a class would take the colour of NoData.
    entries.insert(0, entry(0, QColor(0, 0, 0, 0), tr("Unchanged")))
    renderer = QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries)
    renderer.setNodataColor(QColor(NOT_OBSERVED_COLOUR))
    renderer.setOpacity(OPACITY)
    layer.setRenderer(renderer)
    return layer
