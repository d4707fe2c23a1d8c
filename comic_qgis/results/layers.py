"""A run's layers in the project."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProject,
    QgsRasterContourRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from comic_engine import Result
from comic_engine.interfaces.plugin import run_folder_of, same_file, style_path

from ..layers import FOLDER_PROPERTY
from ..resources import tr
from . import styles
from .finding import file_of, layer_of, mark, role_of, shows
from .impact_layers import IMPACT, impact_layers
from .roles import MARKS, ROLES, open_layer, source_for

#: On a run's group, the ids of its layers. QGIS may put other layers there too.
MEMBERS = "comic/layers"
NUMBERED = re.compile(r"COMIC ([0-9]{1,6})")


class RunLayers:
    """Layers are found by id when needed, since the user may remove them at any time."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.ids: dict[str, str] = {}
        self.claim()

    def claim(self) -> None:
        """Take up the project's layers of this run."""
        # From the bottom up, since COMIC 0.1 put the thresholds that were tried above its maps.
        nodes = QgsProject.instance().layerTreeRoot().findLayers()[::-1]
        nodes = [node for node in nodes if node.layer() is not None]
        for role, (output, geometry) in ROLES.items():
            if self.layer(role) is not None:
                continue
            found = [
                node
                for node in nodes
                if role_of(node.layer()) in ((role,) if geometry else (role, None))
                and shows(node.layer(), self.result, output)
            ]
            path = self.result.source(output) or ""
            found.sort(key=lambda node: not same_file(file_of(node.layer()), path))
            found.sort(key=lambda node: role_of(node.layer()) is None)
            if found:
                self.ids[role] = found[0].layerId()
        for node in nodes:
            role, folder = role_of(node.layer()) or "", self.result.folder
            own = role.startswith(IMPACT) and same_file(
                run_folder_of(file_of(node.layer())), folder
            )
            if own and self.layer(role) is None:
                self.ids[role] = node.layerId()

    def layer(self, role: str) -> QgsMapLayer | None:
        return QgsProject.instance().mapLayer(self.ids.get(role, ""))

    def node(self, role: str) -> QgsLayerTreeLayer | None:
        return QgsProject.instance().layerTreeRoot().findLayer(self.ids.get(role, ""))

    def group(self) -> QgsLayerTreeGroup | None:
        """The group that is the run's own, as opposed to one in which the user keeps its layers."""
        own = set(self.ids.values())
        for group in _groups(QgsProject.instance().layerTreeRoot()):
            if own.intersection(group.customProperty(MEMBERS, "").split()):
                return group
        # The groups of COMIC 0.1 have only their name, and their layers no folder.
        for node in filter(None, map(self.node, ("change", "difference"))):
            group, unmarked = node.parent(), not node.layer().customProperty(FOLDER_PROPERTY)
            if (
                unmarked
                and group.name().startswith("COMIC: ")
                and not group.customProperty(MEMBERS)
            ):
                self._enrol(group)
                return group
        return None

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        layer = self.layer("change") or self.layer("difference")
        stored = QgsCoordinateReferenceSystem.fromWkt(self.result.run.grid.crs)
        return stored if layer is None else layer.crs()

    @property
    def visible(self) -> bool:
        return any(node and node.isVisible() for node in map(self.node, ("change", "kinds")))

    @property
    def style(self) -> str:
        kinds, change = self.node("kinds"), self.layer("change")
        if kinds is not None and kinds.itemVisibilityChecked():
            return styles.KINDS
        outlined = change is not None and isinstance(change.renderer(), QgsRasterContourRenderer)
        return styles.OUTLINE if outlined else styles.FILL

    @property
    def colour(self) -> QColor:
        return styles.colour_of(self.layer("change"))

    def gather(self, title: str) -> None:
        """Make the run's group, of its layers that are in the project and of the others."""
        opened = {role: self._open(role) for role in ROLES if self.layer(role) is None}
        group = QgsProject.instance().layerTreeRoot().insertGroup(0, title)
        self._enrol(group)
        for role in ROLES:
            node, layer = self.node(role), self.layer(role)
            if node is not None and layer is not None:
                folded = node.clone()
                folded.setExpanded(False)
                group.addChildNode(folded)
                node.parent().removeChildNode(node)
                mark(layer, self.result, role)
                if len(QgsProject.instance().mapLayersByName(layer.name())) > 1:
                    _number(layer, group)
            elif opened.get(role) is not None:
                self._add(role, opened[role], group)
            # These are opaque, and would hide the images that the change is judged against.
            self._tick(role, role not in ("kinds", "difference", "translated"))
        self._fill(QColor(self.result.run.target.colour))
        if self.result.run.has_classes and self.layer("kinds") is not None:
            self.set_style(styles.KINDS)
        for impact in self.result.run.impacts:
            self.show_impact(impact.name)
        # The layer tree draws a group that arrived empty as folded, until it hears of a change.
        group.setExpanded(False)
        group.setExpanded(True)

    def update(self, result: Result, reopen: bool = False) -> None:
        """Show the files that the run has now. A change layer that was removed returns.

        `reopen` is for a run that was replaced, whose files are new under the same names.
        """
        earlier, self.result = self.result, result
        for role, (output, geometry) in ROLES.items():
            layer, path = self.layer(role), result.source(output)
            emptied = geometry and not getattr(result.run.correction, output, 0)
            if layer is not None and (path is None or emptied):
                QgsProject.instance().removeMapLayer(layer.id())
            elif layer is not None and path is not None:
                self.point_at(role, path, reopen)
                mark(layer, result, role)
            elif geometry or role == "change" or earlier.path(output) is None:
                self._restore(role)
        self._update_impacts(earlier)
        kinds = self.layer("kinds")
        if kinds is not None:
            kinds.loadNamedStyle(str(style_path(file_of(kinds))))
            mark(kinds, result, "kinds")
            kinds.triggerRepaint()

    def point_at(self, role: str, path: Path, reopen: bool = False) -> None:
        """Keep a layer, with its place, name and style, but have it show another file."""
        layer = self.layer(role)
        if layer is None or (layer.isValid() and same_file(file_of(layer), path) and not reopen):
            return
        if isinstance(layer, QgsVectorLayer):
            layer.rollBack()
        crs = layer.crs()
        layer.setDataSource(source_for(role, path), layer.name(), layer.providerType())
        if crs.isValid() and not (reopen and layer.crs().isValid()):
            layer.setCrs(crs)
        layer.triggerRepaint()

    def set_style(self, style: str) -> None:
        for role in ("change", "kinds") if style == styles.KINDS else ("change",):
            self._restore(role)
        if style == styles.FILL:
            self._fill(self.colour)
        else:
            styles.draw_outlined(self.layer("change"), self.colour, thin=style == styles.KINDS)
        self._tick("kinds", style == styles.KINDS)
        self.show()

    def show(self) -> None:
        self._restore("change")
        group, node = self.group(), self.node("change")
        # A project of COMIC 0.1 holds a layer for each threshold that was tried.
        for other in [] if group is None else group.findLayers():
            layer = other.layer()
            if layer is not None and layer.id() not in self.ids.values():
                stale = any(shows(layer, self.result, name) for name in ("change", "difference"))
                other.setItemVisibilityChecked(other.itemVisibilityChecked() and not stale)
        if node is not None:
            node.setItemVisibilityCheckedParentRecursive(True)

    def show_impact(self, name: str) -> None:
        group = self.group() or QgsProject.instance().layerTreeRoot()
        for role, wanted in impact_layers(self.result).items():
            if wanted.impact.name == name:
                layer = None if self.layer(role) is not None else wanted.open()
                if layer is not None:
                    if not (self.result.run.grid.crs and layer.crs().isValid()):
                        layer.setCrs(self.crs)
                    self._add(role, layer, group)
                self._tick(role, True)

    def hide(self) -> None:
        group = self.group()
        if group is not None:
            group.setItemVisibilityChecked(False)
        for role in self.ids:
            node = self.node(role)
            if node is not None and node.isVisible():
                node.setItemVisibilityChecked(False)

    def remove(self) -> None:
        group = self.group()
        loaded = [layer.id() for layer in map(self.layer, self.ids) if layer is not None]
        QgsProject.instance().removeMapLayers(loaded)
        if group is not None and not group.children():
            group.parent().removeChildNode(group)

    def _restore(self, role: str) -> None:
        layer = None if self.layer(role) else self._open(role)
        if layer is not None:
            self._add(role, layer, self.group() or QgsProject.instance().layerTreeRoot())
            self._tick(role, role in (*MARKS, "change"))
            if role == "change":
                self._fill(self.colour)

    def _fill(self, colour: QColor) -> None:
        styles.draw_filled(self.layer("change"), colour, self.result.run.target.label)

    def _update_impacts(self, earlier: Result) -> None:
        """A layer that the user has removed returns only when it is measured again."""
        wanted = impact_layers(self.result)
        for role in [role for role in self.ids if role.startswith(IMPACT)]:
            layer = self.layer(role)
            if layer is not None and role not in wanted:
                QgsProject.instance().removeMapLayer(layer.id())
            elif layer is not None and layer.source() != wanted[role].source:
                layer.setDataSource(wanted[role].source, layer.name(), "ogr")
                layer.triggerRepaint()
        known = [impact.files["coverage"] for impact in earlier.run.impacts]
        for impact in self.result.run.impacts:
            if impact.files["coverage"] not in known and earlier.folder == self.result.folder:
                self.show_impact(impact.name)

    def _open(self, role: str) -> QgsMapLayer | None:
        layer = open_layer(self.result, role)
        if layer is not None and not self.result.run.grid.crs:
            # So that it lies on the images, whichever CRS the user has given to those.
            like = self.layer("change") or layer_of(self.result.run.inputs.pre.path)
            layer.setCrs(QgsCoordinateReferenceSystem() if like is None else like.crs())
        return layer

    def _add(self, role: str, layer: QgsMapLayer, group: QgsLayerTreeGroup) -> None:
        order = list(dict.fromkeys([*MARKS, *reversed(impact_layers(self.result)), *ROLES]))
        above = [self.node(other) for other in order[: order.index(role)]]
        place = max((i + 1 for i, node in enumerate(group.children()) if node in above), default=0)
        _number(layer, group)
        self.ids[role] = layer.id()
        mark(layer, self.result, role)
        QgsProject.instance().addMapLayer(layer, False)
        # Folded beforehand: when QGIS folds a long legend itself, it folds the wrong row.
        node = QgsLayerTreeLayer(layer)
        node.setExpanded(False)
        group.insertChildNode(place, node)
        if group.parent() is not None:
            self._enrol(group)

    def _enrol(self, group: QgsLayerTreeGroup) -> None:
        group.setCustomProperty(MEMBERS, " ".join(self.ids.values()))

    def _tick(self, role: str, ticked: bool) -> None:
        node = self.node(role)
        if node is not None:
            node.setItemVisibilityChecked(ticked)


def _number(layer: QgsMapLayer, group: QgsLayerTreeGroup) -> None:
    """Lists of layers, as in Processing, do not show the groups."""
    number = NUMBERED.match(group.name())
    if number and number[1] != "1":
        layer.setName(tr("{0} (run {1})").format(layer.name(), number[1]))


def _groups(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    return [group for child in parent.findGroups() for group in (child, *_groups(child))]
