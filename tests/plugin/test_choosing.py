"""The dialog's two images: guessing, ordering and browsing to them, and what settings follow."""

import json
import shutil
from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer, QgsSettings
from qgis.PyQt.QtCore import QMetaObject
from qgis.PyQt.QtWidgets import QFileDialog, QInputDialog, QLineEdit

from comic_engine import InputError
from comic_engine.interfaces.plugin import run_task
from comic_qgis.gui.image_layers import view_layer
from comic_qgis.settings import CHOICES_KEY
from tests.support import products
from tests.support.qt import click, on_dialog, wait_until
from tests.support.scenes import write
from tests.support.serving import serving


@pytest.fixture
def add(window, pair, tmp_path):
    """Add a layer on a file of its own, whose name says nothing."""

    def layer(name, **metadata):
        count = len(list(tmp_path.glob("*.tif")))
        path = str(shutil.copy(pair[count % 2], tmp_path / f"{'x' * (count + 1)}.tif"))
        gdal.Open(path, gdal.GA_Update).SetMetadata(metadata)
        return QgsProject.instance().addMapLayer(QgsRasterLayer(path, name))

    return layer


def shown(dialog):
    return [layer.name() for layer in dialog.images.layers()]


def browse(dialog, side, paths, folder=False):
    """Through the real file dialog."""

    def answer(chooser):
        chooser.setDirectory(str(paths[0].parent))
        names = " ".join(f'"{path.name}"' for path in paths) if paths[1:] else paths[0].name
        chooser.findChild(QLineEdit, "fileNameEdit").setText(names)
        QMetaObject.invokeMethod(chooser, "accept")

    on_dialog(QFileDialog, answer)
    dialog.images.browse_buttons[side].menu().actions()[folder].trigger()
    wait_until(lambda: dialog.task is None)


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize(
    "names",
    [
        ["pre", "post"],
        ["BeforeFlood", "AfterFlood"],
        ["optical", "radar postflood"],
        ["S2A_MSIL2A_20210613T103021", "S1A_IW_GRDH_1SDV_20210715T055052"],
        ["z 2019", "a 2021"],
        ["t2", "t10"],
        ["pre", "post", "pre_radar", "reference"],
    ],
)
def test_the_order_is_guessed_however_the_layers_were_added(names, turn, plugin, add):
    dialog = plugin.desktop.open_dialog() if turn > 0 else None
    for name in names[::turn]:
        add(name)
    assert shown(dialog or plugin.desktop.open_dialog()) == names[:2]


def test_dates_beat_words_and_backward_dates_are_warned_of_until_swapped(plugin, add):
    add("pre", DATE_ACQUIRED="2021-07-15")
    add("post", ACQUISITION_DATE="2021-06-01")
    dialog = plugin.desktop.open_dialog()
    assert shown(dialog) == ["post", "pre"]
    assert dialog.images.captions["pre"].text().startswith("2021-06-01")
    dialog.advanced.restore({"pre_log": "no", "in_place": "pre"})
    click(dialog.images.swap_button)
    wait_until(lambda: "is newer than" in dialog.status.label.text())
    assert dialog.status.symbol_name == "mIconWarning"
    assert dialog.advanced.state() == {"post_log": "no", "in_place": "post"}
    click(dialog.images.swap_button)
    wait_until(lambda: dialog.status.symbol_name == "mIconSuccess")


def test_an_unknown_order_gets_no_green_tick(plugin, add):
    add("optical"), add("radar")
    dialog = plugin.desktop.open_dialog()
    wait_until(lambda: "check the order" in dialog.status.label.text())
    assert dialog.status.symbol_name == "mIconInfo"


def test_a_choice_stands_until_its_layer_is_removed(plugin, add, clean_run):
    _, _, other = map(add, ("pre", "post", "other"))
    dialog = plugin.desktop.open_dialog()
    dialog.post.widget.setLayer(other)
    add("after 2030-01-01")
    QgsProject.instance().addMapLayer(QgsRasterLayer(str(clean_run.change), "new change"))
    assert (shown(dialog), dialog.pre.widget.count()) == (["pre", "other"], 4)
    QgsProject.instance().removeMapLayer(other)
    assert shown(dialog) == ["pre", "after 2030-01-01"]


def test_settings_made_for_one_pair_are_not_applied_to_the_next(plugin, add):
    pre, post, later = map(add, ("pre", "post", "other"))
    options = {"sensitivity": 2, "pre_bands": "1", "post_log": "no", "report": True}
    stored = {"pre": pre.id(), "post": post.id(), "output": None, "options": options}
    QgsSettings().setValue(CHOICES_KEY, json.dumps(stored))
    dialog = plugin.desktop.open_dialog()
    assert (dialog.advanced.state(), dialog.carry_over.isVisible()) == (options, False)
    dialog.advanced.fields["pixel_size"].widget.setValue(20)
    dialog.post.widget.setLayer(later)
    assert dialog.advanced.state() == {"pre_bands": "1", "report": True, "pixel_size": 20}
    assert "Sensitivity, After logarithm" in dialog.carry_over.label.text()
    click(dialog.carry_over.keep_button)
    assert dialog.advanced.state() == {**options, "pixel_size": 20}

    QgsProject.instance().clear()
    add("before"), add("after")
    assert dialog.advanced.state() == {"report": True}


def test_files_are_browsed_to_in_either_order(plugin, pair, tmp_path):
    files = [shutil.copy(path, tmp_path / name) for path, name in zip(pair, ("b.tif", "a.tif"))]
    dialog = plugin.desktop.open_dialog()
    browse(dialog, "post", files[1:])
    wait_until(lambda: "Choose a before" in dialog.status.label.text())
    browse(dialog, "pre", files[:1])
    browse(dialog, "pre", files[:1])
    arguments = dialog.arguments()
    assert [arguments["pre"], arguments["post"]] == list(map(str, files))
    assert QgsProject.instance().count() == 2


def test_one_stack_is_a_pair_once_its_bands_are_given(plugin, add):
    add("stack")
    dialog = plugin.desktop.open_dialog()
    dialog.advanced.restore({"pre_bands": "1", "post_bands": "2"})
    assert dialog.arguments()["pre"] == dialog.arguments()["post"]


@pytest.mark.parametrize("is_new", [False, True])
def test_the_bands_of_an_earlier_pair_do_not_make_one_image_a_stack(plugin, add, is_new):
    layer = add("image")
    stored = {"pre": "gone" if is_new else layer.id(), "post": "gone too"}
    stored["options"] = {"pre_bands": "1", "post_bands": "2"}
    QgsSettings().setValue(CHOICES_KEY, json.dumps(stored))
    dialog = plugin.desktop.open_dialog()
    with pytest.raises(InputError, match="^Choose a before"):
        dialog.arguments()
    assert dialog.carry_over.isVisible() == is_new


def test_a_result_is_no_image_but_an_image_in_its_style_is(plugin, add, clean_run, tmp_path):
    pre, _ = add("pre"), add("post")
    plugin.desktop.dock.open_run(str(shutil.copytree(clean_run.folder, tmp_path / "run")))
    pre.setCustomProperties(plugin.desktop.dock.run.layer("difference").customProperties())
    dialog = plugin.desktop.open_dialog()
    dialog.open_image("pre", str(shutil.copy(clean_run.change, tmp_path / "sent.tif")))
    assert "is a result of COMIC" in dialog.status.label.text()
    assert (shown(dialog), dialog.pre.widget.count()) == (["pre", "post"], 2)


def test_a_product_and_band_files_are_shown_with_dates_and_run_as_they_are(plugin, scene, tmp_path):
    safe = products.sentinel2(tmp_path, scene)
    bands = zip(("VH", "VV"), products.two_polarisations(scene))
    files = [Path(write(tmp_path / f"S1A_IW_20220501_{name}.tif", band)) for name, band in bands]
    dialog = plugin.desktop.open_dialog()
    browse(dialog, "pre", [safe], folder=True)
    browse(dialog, "post", files)
    wait_until(lambda: "Map size" in dialog.status.label.text())
    captions = [caption.text().split(".")[0] for caption in dialog.images.captions.values()]
    assert captions == ["2022-04-13, Sentinel-2", "2022-05-01, Sentinel-1"]
    arguments = dialog.arguments()
    assert (arguments["pre"], arguments["post"]) == (str(safe), f"{files[0]}|{files[1]}")
    assert dialog.images.layers()[0].renderer().usesBands() == [3, 2, 1]

    (tmp_path / "notes.zip").write_text("no archive")
    browse(dialog, "post", [tmp_path / "notes.zip"])
    assert "notes.zip" in dialog.status.label.text()
    assert dialog.arguments() == arguments


def test_a_cube_asks_for_its_date_and_shows_the_bands_that_will_be_used(
    plugin, add, scene, tmp_path
):
    add("post")
    dialog = plugin.desktop.open_dialog()
    on_dialog(QInputDialog, QInputDialog.accept)
    browse(dialog, "pre", [Path(products.cube(tmp_path, scene, "netCDF", (2, 12)))])
    wait_until(lambda: "Uses" in dialog.images.captions["pre"].text())
    caption = dialog.images.captions["pre"].text()
    assert caption.startswith("2022-04-03")
    assert caption.endswith(". Uses red, green, blue. Masked by sky. Leaves out ndvi.")


def test_a_signed_links_token_never_names_its_layer(window, pair, tmp_path):
    shutil.copy(pair[1], tmp_path / "post.tif")
    with serving(tmp_path) as address:
        link = f"{address}/post.tif?sig=MADEUP.1"
        view = run_task("view", {"image": f"/vsicurl/{link}"})
        assert view_layer(view["path"], view).name() == "post"
