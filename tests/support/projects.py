"""Closing a QGIS project and opening it again."""

from qgis.core import QgsProject

from tests.support.qt import wait_until

PROJECT = QgsProject.instance


def reopen(dock, project):
    PROJECT().clear()
    assert dock.run is None
    assert PROJECT().read(str(project))
    wait_until(lambda: dock.run)
    assert all(layer.isValid() for layer in PROJECT().mapLayers().values())
