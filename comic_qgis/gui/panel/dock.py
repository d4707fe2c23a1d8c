"""The results dock."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QMenu,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from comic_engine import ComicError, Result

from ...resources import tr
from ...results.finding import is_temporary
from ...results.run import Run
from ...results.runs import Runs
from ...runtime.tasks import Tasks
from ..canvas.compared_area import ComparedAreas
from ..canvas.comparison import Comparison
from ..widgets import (
    Messages,
    icon_button,
    open_path,
    plain_tip,
    row,
    scrolling,
    swatch,
    text_label,
)
from .following import TreeFollower
from .footer import Footer
from .header import Header
from .impact import ImpactPanel
from .kind_list import KindList
from .part import Context, Part
from .patch_list import PatchList
from .room import Room
from .saving import Saving, home_folder
from .spot_check import SpotCheckPanel
from .teaching import Teaching
from .threshold_panel import ThresholdPanel
from .why_here import WhyHerePanel

#: Beside the tabs, with room for a scroll bar.
MARGINS = 44


class NarrowTabs(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setUsesScrollButtons(False)
        self.tabBar().setStyleSheet("QTabBar::tab { padding: 4px 5px; }")

    def hasHeightForWidth(self) -> bool:
        return False

    def sizeHint(self) -> QSize:
        """Else the panel scrolls as soon as a page lacks the height that it would like."""
        return self.minimumSizeHint()


class ResultsDock(QgsDockWidget):
    def __init__(self, iface: Any, tasks: Tasks, messages: Messages) -> None:
        super().__init__(tr("COMIC results"))
        self.setObjectName("ComicResults")
        canvas, self._messages = iface.mapCanvas(), messages
        self.run: Run | None = None
        self.runs, self.comparison = Runs(canvas, tasks), Comparison(canvas, tasks, self)
        self.compared_areas = ComparedAreas(self, canvas, self.runs)
        context = Context(canvas, tasks, messages, self.comparison)
        self.saving = Saving(iface.mainWindow(), self.runs, context)
        self._follower = TreeFollower(self, iface.layerTreeView(), self.runs, self._work_on)
        self.header, self.footer = Header(context), Footer(context, self.runs.title)
        self.teaching, self.kinds = Teaching(context), KindList(context)
        self.threshold, self.patches = ThresholdPanel(context), PatchList(context)
        self.why, self.spot_check = WhyHerePanel(context), SpotCheckPanel(context)
        self.impact = ImpactPanel(context)
        self._build()
        self._parts: list[Part] = self.findChildren(Part)
        self._room = Room(self, iface.mainWindow())
        for part in self._parts:
            self._room.short.connect(part.set_compact)

        self.runs.switched.connect(self._set_run)
        self.runs.listed.connect(self._list_runs)
        self.runs.restored.connect(lambda: self.setUserVisible(True))
        self.runs.blocked.connect(messages.request)
        self.runs.warned.connect(messages.warning)
        self.runs.caught_up.connect(lambda: messages.success(tr("The run's files are up to date.")))
        for source in (self.runs, self.comparison):
            source.failed.connect(messages.failure)
        self.spot_check.read.connect(self.header.on_run(self.header.map_written))
        self.tabs.currentChanged.connect(self._leave_tabs)
        self.closed.connect(self._leave_canvas)
        canvas.mapCanvasRefreshed.connect(self._refresh)
        QgsProject.instance().writeProject.connect(self.saving.before_project_is_written)
        self._set_run(None)
        self._list_runs()

    def reveal(self) -> None:
        """Open the panel, on the run that is selected in the layer tree if there is one."""
        self.setUserVisible(True)
        self._follower.follow()
        if self.run is None and self.runs.all:
            self._work_on(self.runs.all[0])

    def choose_run(self) -> None:
        title = tr("Choose the folder of a COMIC run")
        folder = QFileDialog.getExistingDirectory(self, title, str(home_folder()))
        if folder:
            self.open_run(folder)

    def open_run(self, folder: str) -> None:
        try:
            self.runs.add(Result.open(folder))
        except ComicError as error:
            self._messages.failure(error)
        else:
            self._present()

    def show_run(self, result: Result, preview: bool = False) -> None:
        """Show a run that has just been made."""
        self.runs.add(result, new=True, preview=preview)
        self.tabs.setCurrentIndex(0)
        self._present()

    def unload(self) -> None:
        QgsProject.instance().writeProject.disconnect(self.saving.before_project_is_written)
        self._room.stop()
        self.runs.close()
        self.compared_areas.lines.clear()

    def _build(self) -> None:
        correcting = QWidget()
        layout = QVBoxLayout(correcting)
        layout.setContentsMargins(6, 6, 6, 2)
        layout.addWidget(self.teaching)
        layout.addWidget(self.kinds, 1)
        self.tabs = NarrowTabs()
        for page, title in (
            (correcting, tr("Correct")),
            (self.threshold, tr("Threshold")),
            (self.patches, tr("Patches")),
            (self.why, tr("Why?")),
            (self.spot_check, tr("Check")),
            (self.impact, tr("Impact")),
        ):
            self.tabs.addTab(page, title)
        self.empty = text_label(tr("Run a detection, or open an earlier run from the menu above."))
        self.empty.setAlignment(Qt.AlignmentFlag.AlignTop)

        scrolled = QWidget()
        layout = QVBoxLayout(scrolled)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.header)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.empty, 1)
        body = QWidget()
        body.setMinimumWidth(self.tabs.minimumSizeHint().width() + MARGINS)
        layout = QVBoxLayout(body)
        layout.setContentsMargins(6, 4, 6, 4)
        layout.setSpacing(4)
        layout.addLayout(self._build_run_row())
        layout.addWidget(scrolling(scrolled), 1)
        layout.addWidget(self.footer)
        self.setWidget(body)

    def _build_run_row(self) -> Any:
        self.chooser = QComboBox()
        policy = QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        self.chooser.setSizeAdjustPolicy(policy)
        self.chooser.activated.connect(lambda index: self._work_on(self.runs.all[index]))
        self.save_button = icon_button(
            "mActionFileSaveAs.svg",
            tr("This run is temporary, and will be lost when QGIS closes. Save it."),
            lambda: self.run and self.saving.choose_folder(self.run),
        )
        self.save_button.setText(tr("Save"))
        self.save_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.menu = QMenu(self)
        self.menu.addAction(tr("Open Run…"), self.choose_run)
        self._run_actions = [
            self.menu.addAction(text, lambda act=action: self.run and act(self.run))
            for text, action in (
                (tr("Save Run As…"), self.saving.choose_folder),
                (tr("Show Run Folder"), lambda run: open_path(run.result.folder)),
                (tr("Remove from Project"), self.runs.remove),
            )
        ]
        more = icon_button("mIconHamburgerMenu.svg", tr("Open, save or remove a run"))
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        more.setMenu(self.menu)
        layout = row(self.chooser, self.save_button, more)
        layout.setStretch(0, 1)
        return layout

    def _work_on(self, run: Run, alone: bool = True) -> None:
        try:
            self.runs.activate(run, alone=alone)
        except ComicError as error:
            self._messages.failure(error)
            self._list_runs()
        else:
            run.placing.bring_into_view()

    def _present(self) -> None:
        self.setUserVisible(True)
        if self.run is not None:
            self.run.placing.bring_into_view()

    def _list_runs(self) -> None:
        self.chooser.clear()
        titles = list(map(self.runs.title, self.runs.all))
        for index, (run, title) in enumerate(zip(self.runs.all, titles)):
            text = title if titles.count(title) == 1 else f"{index + 1}. {title}"
            self.chooser.addItem(swatch(run.layers.colour), text)
            tip = plain_tip(f"{title}\n{run.result.folder}")
            self.chooser.setItemData(index, tip, Qt.ItemDataRole.ToolTipRole)
        listed = self.run in self.runs.all
        self.chooser.setCurrentIndex(self.runs.all.index(self.run) if self.run and listed else -1)
        self.chooser.setToolTip(self.chooser.currentData(Qt.ItemDataRole.ToolTipRole) or "")
        self.chooser.setEnabled(bool(titles))
        self.save_button.setVisible(self.run is not None and is_temporary(self.run.result))

    def _set_run(self, run: Run | None) -> None:
        self._leave_canvas()
        self._messages.request("")
        if self.run is not None:
            self.run.changed.disconnect(self._refresh)
            self.run.written.disconnect(self._map_written)
        self.run = run
        for part in self._parts:
            part.set_run(run)
        for widget in (self.header, self.tabs, self.footer):
            widget.setVisible(run is not None)
        for action in self._run_actions:
            action.setEnabled(run is not None)
        self.empty.setVisible(run is None)
        if run is not None:
            run.changed.connect(self._refresh)
            run.written.connect(self._map_written)
            self._map_written()
            run.warm_up()

    def _map_written(self) -> None:
        for part in self._parts:
            if self.run is not None:
                part.map_written(self.run)
        self._list_runs()
        self._refresh()

    def _refresh(self) -> None:
        for part in self._parts:
            if self.run is not None:
                part.refresh(self.run)

    def _leave_tabs(self, *_: Any) -> None:
        for part in self._parts:
            part.leave_canvas()

    def _leave_canvas(self) -> None:
        self.comparison.stop()
        self._leave_tabs()
