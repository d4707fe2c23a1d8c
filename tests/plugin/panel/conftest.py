"""A run on the generated scene with a cloud, open in the panel on a canvas in another CRS."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer

import comic_engine
from comic_engine.tools.example_scene import generate
from comic_qgis.settings import Settings
from tests.support.panel import Analyst
from tests.support.places import deepest
from tests.support.scenes import SIZE, read, write_pair


@pytest.fixture(scope="session")
def cloudy(tmp_path_factory):
    """The folder with the images and `run`, and a place of each sort as (column, row)."""
    folder = tmp_path_factory.mktemp("cloudy")
    scene = generate(SIZE, changed_share=0.12, cloud=True)
    pond = np.s_[90:104, 14:28]
    scene.radar[0][pond], scene.changed[pond] = np.median(scene.radar[0][scene.changed]), True
    result = comic_engine.detect(*write_pair(folder, scene), folder / "run")
    mapped = read(result.change) == 1
    return SimpleNamespace(
        folder=folder,
        truth=scene.changed,
        flood=deepest(scene.changed & mapped),
        dry=deepest(~scene.changed & ~scene.cloud & ~mapped),
    )


@pytest.fixture
def work(cloudy, tmp_path):
    """A copy to change, whose record names the copied images."""
    folder = shutil.copytree(cloudy.folder, tmp_path / "work")
    record = folder / "run" / "run.json"
    record.write_text(record.read_text().replace(str(cloudy.folder), str(folder)))
    return folder


@pytest.fixture
def analyst(plugin, window):
    Settings(in_thread=True).save()
    return Analyst(window, plugin.desktop.dock)


@pytest.fixture
def dock(analyst, work, window):
    for path, name in (("post.tif", "after"), ("pre.tif", "<b>before</b>")):
        QgsProject.instance().addMapLayer(QgsRasterLayer(str(work / path), name))
    window.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    analyst.dock.open_run(str(work / "run"))
    analyst.see_all()
    return analyst.dock
