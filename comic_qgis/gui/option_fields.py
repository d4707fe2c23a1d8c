"""One input widget for each kind of option."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject
from qgis.gui import (
    QgsDoubleSpinBox,
    QgsFileWidget,
    QgsMapLayerComboBox,
)
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from comic_engine.interfaces.plugin import Declaration

from ..resources import tr


@dataclass(frozen=True)
class Field:
    widget: QWidget
    changed: Any
    #: The state as JSON data, which is the option's default when nothing is set.
    get: Callable[[], Any]
    set: Callable[[Any], None]


def make_field(option: Declaration) -> Field:
    if option.kind == "choice":
        combo = QComboBox()
        combo.addItems(option.choices)
        return Field(combo, combo.currentIndexChanged, combo.currentText, combo.setCurrentText)
    if option.kind == "switch":
        box = QCheckBox()
        return Field(box, box.toggled, box.isChecked, box.setChecked)
    if option.limits:
        return _number_field(option, *option.limits)
    if option.kind == "region":
        filters = (
            QgsMapLayerProxyModel.Filter.PolygonLayer | QgsMapLayerProxyModel.Filter.RasterLayer
        )
        return layer_field(filters, optional=True)
    if option.kind == "examples":
        kinds = QgsMapLayerProxyModel.Filter
        return layer_field(kinds.PointLayer | kinds.PolygonLayer | kinds.NoGeometry, optional=True)
    if option.kind == "file":
        chooser = QgsFileWidget()
        chooser.setFilter(tr("COMIC models (*.npz)"))
        return path_field(chooser)
    line = QLineEdit()
    hints = {
        "bands": tr("automatic"),
        "codes": tr("automatic, or for example 2,3"),
        "band codes": tr("automatic, or for example QA=2,3"),
    }
    line.setPlaceholderText(hints.get(option.kind, tr("from the layer")))
    return Field(
        line,
        line.textChanged,
        lambda: line.text().strip() or None,
        lambda text: line.setText(text or ""),
    )


def target_field(option: Declaration) -> Field:
    combo = QComboBox()
    labels = {
        "any": tr("Any change"),
        "flood": tr("Flood"),
        "fire": tr("Fire"),
        "vegetation": tr("Lost vegetation"),
    }
    for choice in option.choices:
        combo.addItem(labels.get(choice, choice), choice)
    return Field(
        combo,
        combo.currentIndexChanged,
        combo.currentData,
        lambda choice: combo.setCurrentIndex(max(0, combo.findData(choice))),
    )


def path_field(chooser: QgsFileWidget) -> Field:
    return Field(
        chooser,
        chooser.fileChanged,
        lambda: chooser.filePath().strip().strip('"') or None,
        lambda path: chooser.setFilePath(path or ""),
    )


def layer_field(filters: Any, optional: bool) -> Field:
    """Its state is the layer's id."""
    combo = QgsMapLayerComboBox()
    combo.setFilters(filters)
    combo.setAllowEmptyLayer(optional)
    # A long layer name must not widen the dialog.
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

    def choose(identifier: str | None) -> None:
        layer = QgsProject.instance().mapLayer(identifier or "")
        if layer is not None or optional:
            combo.setLayer(layer)

    def chosen() -> str | None:
        return None if combo.currentLayer() is None else combo.currentLayer().id()

    return Field(combo, combo.layerChanged, chosen, choose)


def _number_field(option: Declaration, low: float, high: float) -> Field:
    spin, automatic = QgsDoubleSpinBox(), option.default is None
    spin.setDecimals(0 if option.kind == "integer" else 4 if 0 < low < 0.1 else 2)
    spin.setRange(0 if automatic else low, high)
    spin.setSingleStep(0.5 if low < 0 else 0.01 if 0 < (option.default or 0) < 1 else 1)
    spin.setClearValue(option.default or 0, tr("automatic") if automatic else "")
    return Field(
        spin,
        spin.valueChanged,
        lambda: spin.value() or (None if automatic else 0),
        lambda value: spin.setValue(value or 0),
    )
