"""Real QGIS libraries and widgets in this process, around a window of the tests' own."""

import gc
import os
import sys

import psutil
import pytest

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis.core import QgsApplication, QgsLayerTreeModel, QgsProject, QgsRasterLayer, QgsSettings
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsLayerTreeView, QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtWidgets import QMainWindow

import comic_qgis
from comic_qgis.runtime.tasks import Tasks
from tests.support.qt import wait_until


class Window(QMainWindow):
    """The few calls of `iface` that the plugin makes. `test_desktop` runs on the real one."""

    def __init__(self):
        super().__init__()
        self.canvas, self.bar = QgsMapCanvas(), QgsMessageBar()
        self.bridge = QgsLayerTreeMapCanvasBridge(
            QgsProject.instance().layerTreeRoot(), self.canvas
        )
        self.bridge.setAutoSetupOnFirstLayer(False)
        self.setCentralWidget(self.canvas)
        self.resize(1100, 650)
        self.mainWindow, self.mapCanvas, self.messageBar = (
            lambda: self,
            lambda: self.canvas,
            lambda: self.bar,
        )
        self.toolbar = self.addToolBar("Plugins")
        self.pluginToolBar = lambda: self.toolbar
        self.tree = QgsLayerTreeView()
        self.tree.setModel(QgsLayerTreeModel(QgsProject.instance().layerTreeRoot(), self.tree))
        self.layerTreeView = lambda: self.tree
        self.addPluginToRasterMenu = lambda _, action: self.menuBar().addAction(action)
        self.removePluginRasterMenu = lambda _, action: self.menuBar().removeAction(action)
        self.factories = []
        self.registerOptionsWidgetFactory = self.factories.append
        self.unregisterOptionsWidgetFactory = self.factories.remove

    def messages(self):
        return " ".join(item.text() for item in self.bar.items())


@pytest.fixture(scope="session")
def application(tmp_path_factory):
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("qgis"))
    QgsApplication.setOrganizationName("QGIS")
    QgsApplication.setApplicationName("QGIS3")
    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    yield application
    gc.collect()
    application.exitQgis()


@pytest.fixture(scope="session")
def shared_window(application):
    window = Window()
    window.show()
    yield window
    window.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def window(shared_window, monkeypatch):
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: errors.append(error))
    yield shared_window
    wait_until(lambda: not Tasks.running and not QgsApplication.taskManager().countActiveTasks())
    shared_window.bar.clearWidgets()
    shared_window.canvas.stopRendering()
    QgsProject.instance().clear()
    QgsSettings().remove("comic")
    if errors:
        raise errors[0][1]


@pytest.fixture
def plugin(window):
    plugin = comic_qgis.classFactory(window)
    plugin.initGui()
    yield plugin
    plugin.unload()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def layers(window, pair):
    added = [
        QgsProject.instance().addMapLayer(QgsRasterLayer(path, name))
        for path, name in zip(pair, ("<b>before</b>", "after"))
    ]
    window.canvas.setDestinationCrs(added[0].crs())
    window.canvas.setExtent(added[0].extent())
    return added


@pytest.fixture
def engine_processes():
    def find():
        children = psutil.Process().children(recursive=True)
        return [
            c
            for c in children
            if c.status() != psutil.STATUS_ZOMBIE and "comic_engine" in str(c.cmdline())
        ]

    return find
