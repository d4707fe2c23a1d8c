"""What the map affects: choosing a layer and zones, and the totals of each that was measured."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHeaderView,
    QLabel,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
)

from comic_engine import ComicError
from comic_engine.interfaces.plugin import RASTER_VALUES, Total

from ...layers import FOLDER_PROPERTY, labels_path
from ...resources import tr
from ...results.finding import layer_of
from ...results.run import Run
from ..widgets import button, icon_button, plain_tip, row
from .part import Context, Part


class ImpactPanel(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.features, self.zones = QgsMapLayerComboBox(), QgsMapLayerComboBox()
        self.group, self.zone_name = QgsFieldComboBox(), QgsFieldComboBox()
        self.values, self.min_share, self.totals = QComboBox(), QSpinBox(), QTreeWidget()
        self.measure_button = button(
            tr("Measure"),
            tr("The result is saved with the run, and updated after each correction."),
            self._measure,
        )
        self.show_button = icon_button(
            "mActionAddLayer.svg", tr("Show the selected result on the map"), self._show
        )
        self.remove_button = icon_button(
            "mActionDeleteSelected.svg", tr("Remove the selected result"), self._remove
        )
        self._build_choices()
        self._build_totals()
        self._chosen()

    def map_written(self, run: Run) -> None:
        earlier = self._selected()
        self.totals.clear()
        for impact in run.result.run.impacts:
            item = _item(self.totals, impact.name, impact.overall[0])
            for total in (*impact.by_zone, *impact.by_group):
                _item(item, total.zone or total.group or "", total)
            if impact.name == earlier or self.totals.currentItem() is None:
                self.totals.setCurrentItem(item)
        self.totals.expandAll()
        self._offer_layers()

    def refresh(self, run: Run) -> None:
        self._enable()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._offer_layers()

    def _build_choices(self) -> None:
        filters, grid = QgsMapLayerProxyModel.Filter, QGridLayout()
        self.features.setFilters(filters.HasGeometry | filters.RasterLayer)
        self.features.setExcludedProviders(["wms", "arcgismapserver"])
        self.zones.setFilters(filters.PolygonLayer)
        for box in (self.features, self.zones):
            box.setAllowEmptyLayer(True)
            box.setLayer(None)
            box.layerChanged.connect(self._chosen)
        for box in (self.group, self.zone_name):
            box.setAllowEmptyFieldName(True)
        for text, value in zip((tr("Automatic"), tr("Sum"), tr("Classes")), (None, *RASTER_VALUES)):
            self.values.addItem(text, value)
        for box, tip, place in (
            (self.features, tr("Buildings or roads, or a raster such as population."), (0, 1)),
            (self.group, tr("Optional: a field to group by, such as the type of road."), (0, 3)),
            (self.values, tr("Whether the raster holds amounts or classes."), (0, 3)),
            (self.zones, tr("Optional: polygons to group by, such as districts."), (1, 1)),
            (self.zone_name, tr("Optional: the field that names the zones."), (1, 3)),
        ):  # fmt: skip
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            box.setToolTip(tip)
            grid.addWidget(box, *place)
        for index, text in enumerate((tr("Layer"), tr("By"), tr("Zones"), tr("Name"))):
            grid.addWidget(QLabel(text), index // 2, index % 2 * 2)
        grid.setColumnStretch(1, 3)
        grid.setColumnStretch(3, 2)
        self.min_share.setRange(0, 100)
        self.min_share.setSingleStep(10)
        self.min_share.setSuffix("%")
        self.min_share.setSpecialValueText(tr("any part"))
        self.min_share.setToolTip(
            tr("How much of a feature must have changed to count as affected.")
        )
        self.column.addLayout(grid)
        self.column.addLayout(
            row(
                *(QLabel(tr("Min. share")), self.min_share, self.measure_button, None),
                *(self.show_button, self.remove_button),
            )
        )

    def _build_totals(self) -> None:
        self.totals.setHeaderLabels(["", tr("Affected"), tr("Not affected"), tr("Not observed")])
        self.totals.setIndentation(12)
        self.totals.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        self.totals.itemSelectionChanged.connect(self._enable)
        header = self.totals.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.column.addWidget(self.totals, 1)

    def _offer_layers(self) -> None:
        """Neither COMIC's own layers nor the run's images."""
        layers = QgsProject.instance().mapLayers().values()
        own = [layer for layer in layers if layer.customProperty(FOLDER_PROPERTY)]
        images = vars(self.run.result.run.inputs).values() if self.run else ()
        own += [layer for image in images if (layer := layer_of(image.path)) is not None]
        for box in (self.features, self.zones):
            chosen = box.currentLayer()
            box.setExceptedLayerList(own)
            box.setLayer(None if chosen in own else chosen)

    def _chosen(self, *_: Any) -> None:
        layer = self.features.currentLayer()
        for fields, source in ((self.group, layer), (self.zone_name, self.zones.currentLayer())):
            vector = source if isinstance(source, QgsVectorLayer) else None
            if fields.layer() is not vector:
                fields.setLayer(vector)
            fields.setEnabled(vector is not None)
        is_raster = isinstance(layer, QgsRasterLayer)
        self.values.setVisible(is_raster)
        self.group.setVisible(not is_raster)
        self.min_share.setEnabled(not is_raster)
        self._enable()

    def _enable(self) -> None:
        chosen = any(box.currentLayer() is not None for box in (self.features, self.zones))
        idle = self.run is not None and not self.run.amending
        self.measure_button.setEnabled(chosen and idle)
        for widget in (self.show_button, self.remove_button):
            widget.setEnabled(idle and self._selected() is not None)

    def _selected(self) -> str | None:
        item = self.totals.currentItem()
        return None if item is None else str((item.parent() or item).text(0))

    def _measure(self) -> None:
        layer, zones = self.features.currentLayer(), self.zones.currentLayer()
        try:
            arguments = {
                "name": (zones if layer is None else layer).name(),
                "features": None if layer is None else labels_path(layer),
                "zones": None if zones is None else labels_path(zones),
                "zone_name": self.zone_name.currentField() or None,
                "group_by": self.group.currentField() or None,
                "values": self.values.currentData(),
                "min_share": self.min_share.value() / 100,
            }
        except ComicError as error:
            self.context.messages.failure(error)
        else:
            self._amend(arguments)

    def _remove(self) -> None:
        self._amend({"remove": self._selected()})

    def _amend(self, arguments: dict[str, Any]) -> None:
        if self.run is not None:
            self.run.amend(tr("COMIC: measuring the impact"), "impact", arguments)

    def _show(self) -> None:
        if self.run is not None:
            self.run.layers.show_impact(self._selected() or "")


def _item(parent: QTreeWidget | QTreeWidgetItem, name: str, total: Total) -> QTreeWidgetItem:
    item = QTreeWidgetItem(parent, [name, *total.cells()])
    item.setToolTip(0, plain_tip(name))
    kinds = (f"{kind}: {total.text(amount)}" for kind, amount in total.by_class.items())
    tips = plain_tip("\n".join(kinds)) if total.by_class else "", "", ""
    for column, tip in enumerate(tips, 1):
        item.setToolTip(column, tip)
        item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return item
