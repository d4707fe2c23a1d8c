"""Web maps and virtual rasters are saved with the run, from a server on this computer."""

import math
import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterDataProvider, QgsRasterLayer

from comic_engine import Result
from comic_qgis.live_layers import layer as live
from tests.support.qt import click, wait_until
from tests.support.scenes import kappa, on_scene_grid, read, write
from tests.support.serving import sent, serving

WORLD, ZOOM = 2 * math.pi * 6_378_137, 14


@pytest.fixture(scope="module")
def site(tmp_path_factory, scene):
    """The optical image as XYZ tiles: their folder, and its address."""
    folder, side = tmp_path_factory.mktemp("site"), WORLD / 2**ZOOM
    colours = (scene.optical / scene.optical.max() * 254 + 1).astype(np.uint8)
    picture = write(folder / "picture.tif", colours, nodata=0)
    x, _, _, y, _, _ = gdal.Warp("", picture, format="VRT", dstSRS="EPSG:3857").GetGeoTransform()
    for right, down in np.ndindex(3, 3):
        column, row = int((WORLD / 2 + x) / side) + right, int((WORLD / 2 - y) / side) + down
        left, top = column * side - WORLD / 2, WORLD / 2 - row * side
        place = {"dstSRS": "EPSG:3857", "outputBounds": (left, top - side, left + side, top)}
        tile = gdal.Warp("", picture, format="MEM", width=256, height=256, dstAlpha=True, **place)
        gdal.Translate(str(folder / f"{ZOOM}-{column}-{row}.png"), tile, format="PNG")
    with pytest.MonkeyPatch.context() as patch, serving(folder) as address:
        patch.setenv("no_proxy", "127.0.0.1")
        yield folder, address


def web_map(address, name="<i>basemap</i>"):
    source = f"type=xyz&url={address}/{{z}}-{{x}}-{{y}}.png&zmin={ZOOM}&zmax={ZOOM}"
    return QgsProject.instance().addMapLayer(QgsRasterLayer(source, name, "wms"), False)


def calculated(layer, formula):
    parameters = QgsRasterDataProvider.VirtualRasterParameters()
    parameters.crs, parameters.extent, parameters.formula = layer.crs(), layer.extent(), formula
    parameters.width, parameters.height = layer.width(), layer.height()
    used = QgsRasterDataProvider.VirtualRasterInputLayers()
    used.name, used.provider, used.uri = "a", "gdal", layer.source()
    parameters.rInputLayers = [used]
    source = QgsRasterDataProvider.encodeVirtualRasterProviderUri(parameters)
    return QgsProject.instance().addMapLayer(QgsRasterLayer(source, formula, "virtualraster"))


def dialog_on(plugin, pre, post, folder):
    dialog = plugin.desktop.open_dialog()
    dialog.pre.widget.setLayer(pre)
    dialog.post.widget.setLayer(post)
    dialog.output.set(str(folder))
    wait_until(dialog.run_button.isEnabled)
    return dialog


def run(dialog):
    click(dialog.run_button)
    wait_until(lambda: dialog.task is None)


def test_a_web_map_is_fetched_only_for_the_run_and_maps_like_its_file(
    plugin, layers, site, scene, clean_run, tmp_path
):
    before = len(sent(site[0]))
    dialog = dialog_on(plugin, web_map(site[1]), layers[1], tmp_path / "run")
    wait_until(lambda: "tiles will be downloaded" in dialog.images.captions["pre"].text())
    assert len(sent(site[0])) == before
    run(dialog)
    result = Result.open(tmp_path / "run")
    assert result.run.grid.pixel_size == clean_run.run.grid.pixel_size
    expected = kappa(read(clean_run.change), scene.changed)
    assert kappa(on_scene_grid(result.change), scene.changed) > expected - 0.05
    assert len(list((tmp_path / "run" / "layers").iterdir())) == 1


def test_too_many_tiles_and_a_silent_server_are_refused(
    plugin, layers, site, tmp_path, monkeypatch
):
    dialog = dialog_on(plugin, web_map(f"{site[1]}/absent"), layers[1], tmp_path / "run")
    run(dialog)
    assert "'<i>basemap</i>' gave no picture" in dialog.status.label.text()
    assert not list(tmp_path.glob("run/*"))
    before = len(sent(site[0]))
    monkeypatch.setattr(live, "MOST_TILES", 3)
    dialog.pre.widget.setLayer(web_map(site[1]))
    wait_until(lambda: "limit of 3 tiles" in dialog.status.label.text())
    run(dialog)
    assert "smaller extent" in dialog.status.label.text() and len(sent(site[0])) == before


def test_virtual_rasters_serve_as_image_and_mask_in_processing(plugin, layers, scene, tmp_path):
    import processing

    limit = float(np.percentile(scene.optical[0], 90))
    parameters = {"PRE": layers[0], "POST": calculated(layers[1], '"a@1" * 2')}
    parameters |= {"EXCLUDE": calculated(layers[0], f'"a@1" > {limit}')}
    processing.run("comic:detect", {**parameters, "FOLDER": str(tmp_path / "run")})
    result = Result.open(shutil.move(tmp_path / "run", tmp_path / "moved"))
    assert np.array_equal(read(result.run.inputs.post.path), 2 * scene.radar[0])
    assert np.array_equal(read(result.change) == 255, scene.optical[0] > limit)
