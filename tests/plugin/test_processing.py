import gc
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from comic_engine import Result
from comic_engine.interfaces.plugin import SpotCheck, run_task
from comic_qgis.settings import Settings
from scripts.real_qgis import make_profile, system_variables
from tests.support import products
from tests.support.corrections import point, refine
from tests.support.layers import scratch_points
from tests.support.qt import wait_until
from tests.support.scenes import ROOT, box, read, snapshot, write, write_polygon


@pytest.fixture
def processing(plugin):
    import processing

    Settings(in_thread=True).save()
    return processing


def test_detect_loads_styled_outputs(processing, layers, clean_run):
    Settings().save()
    feedback, progress = QgsProcessingFeedback(), []
    feedback.progressChanged.connect(progress.append)
    outputs = dict.fromkeys(("DIFFERENCE", "CHANGE"), "TEMPORARY_OUTPUT")
    given = {"PRE": layers[0], "POST": layers[1], "METHOD": 0, **outputs}
    found = processing.runAndLoadResults("comic:detect", given, feedback=feedback)
    renderers = {
        layer.source(): layer.renderer().type()
        for layer in QgsProject.instance().mapLayers().values()
    }
    assert (renderers[found["DIFFERENCE"]], renderers[found["CHANGE"]]) == (
        "singlebandpseudocolor",
        "paletted",
    )
    assert np.array_equal(read(found["DIFFERENCE"]), read(clean_run.difference))
    assert str(Result.open(found["FOLDER"]).change) == found["CHANGE"]
    assert "logarithm" in feedback.textLog()
    assert len(progress) > 3


def test_options_and_optional_outputs_reach_the_engine(processing, pair, tmp_path):
    left, bottom, right, top = box(10, 10, 170, 170)
    names = {"CHANGE": "c.tif", "TRANSLATED": "t.tif", "REPORT": "r.html", "SAVE_MODEL": "m.npz"}
    given = {
        "PRE": pair[0],
        "POST": pair[1],
        "METHOD": "c3d",
        "PRE_BANDS": "1-2",
        "EXTENT": f"{left},{right},{bottom},{top} [EPSG:32632]",
        "EXCLUDE": write_polygon(tmp_path / "cloud.gpkg", box(10, 10, 50, 50)),
        "PIXEL_SIZE": 20,
        **{name: str(tmp_path / file) for name, file in names.items()},
    }
    found = processing.run("comic:detect", given)
    change = read(found["CHANGE"])
    assert (change.shape, (change == 255).sum()) == ((80, 80), 400)
    assert all((tmp_path / file).exists() for file in names.values())
    again = {**given, "METHOD": 0, "MODEL": found["SAVE_MODEL"], "SAVE_MODEL": None}
    assert Result.open(processing.run("comic:detect", again)["FOLDER"]).record["method"] == "c3d"


def test_a_refusal_reaches_the_caller_in_plain_words(processing, pair):
    with pytest.raises(QgsProcessingException, match="^The before and after images are the same"):
        processing.run("comic:detect", {"PRE": pair[0], "POST": pair[0]})


def test_detect_starts_on_the_images_and_refuses_a_map(processing, layers, clean_run):
    change = QgsProject.instance().addMapLayer(QgsRasterLayer(str(clean_run.change), "a map"))
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("comic:detect")
    first = [algorithm.parameterDefinition(name).defaultValueForGui() for name in ("PRE", "POST")]
    assert first == [layer.id() for layer in layers]
    for result in (change, str(clean_run.difference)):
        with pytest.raises(QgsProcessingException, match="is a result of COMIC"):
            processing.run("comic:detect", {"PRE": layers[0], "POST": result})


def test_cancel_leaves_nothing(processing, pair, tmp_path, engine_processes):
    Settings().save()
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 10 and feedback.cancel())
    given = {
        "PRE": pair[0],
        "POST": pair[1],
        "METHOD": 1,
        "FOLDER": str(tmp_path),
        "TRAINING_STEPS": 100_000,
    }
    assert processing.run("comic:detect", given, feedback=feedback) == {}
    assert (engine_processes(), snapshot(tmp_path)) == ([], {})


def test_accuracy_gives_numbers_and_a_styled_map(processing, clean_run, scene, tmp_path):
    reference = write(tmp_path / "reference.tif", scene.changed.astype(np.uint8))
    given = {"CHANGE": str(clean_run.change), "REFERENCE": reference, "OUTPUT": "TEMPORARY_OUTPUT"}
    found = processing.runAndLoadResults("comic:accuracy", given)
    (layer,) = QgsProject.instance().mapLayers().values()
    assert found["TRUE_POSITIVES"] == (read(clean_run.change) & scene.changed).sum()
    assert 0.8 < found["KAPPA"] < 1
    assert [c.label for c in layer.renderer().classes()][1:] == ["Hit", "Miss", "False alarm"]


def test_report_of_an_earlier_run(processing, clean_run, tmp_path):
    processing.run(
        "comic:report", {"FOLDER": str(clean_run.folder), "OUTPUT": str(tmp_path / "r.html")}
    )
    assert clean_run.run.result.finding in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_log_gives_the_reliability_and_the_kinds(processing, pair):
    feedback = QgsProcessingFeedback()
    given = {"PRE": pair[0], "POST": pair[1], "TARGET": "flood", "KINDS": "TEMPORARY_OUTPUT"}
    found = processing.run("comic:detect", given, feedback=feedback)
    run = Result.open(found["FOLDER"]).run
    assert (run.options["target"], found["RELIABILITY"]) == ("flood", run.result.reliability)
    assert f"Reliability: {found['RELIABILITY']}" in feedback.textLog()
    assert all(text in feedback.textLog() for text in run.result.doubts)
    assert f"Kind 1: {run.kinds[0].name}" in feedback.textLog()
    assert read(found["KINDS"]).max() == run.kinds[-1].id


def test_a_named_folder_gets_the_temporary_maps_that_are_loaded(processing, pair, tmp_path):
    given = {"PRE": pair[0], "POST": pair[1], "METHOD": "c3d", "FOLDER": str(tmp_path)}
    given["CHANGE"] = "TEMPORARY_OUTPUT"
    assert not processing.run("comic:detect", given)["CHANGE"].startswith(str(tmp_path))
    processing.runAndLoadResults("comic:detect", given)
    assert Result.open(tmp_path).change == tmp_path / "change.tif"


def test_a_run_that_is_overwritten_is_set_aside_with_a_word(processing, pair, clean_run, tmp_path):
    folder, feedback = shutil.copytree(clean_run.folder, tmp_path / "run"), QgsProcessingFeedback()
    corrected = read(refine(folder, examples=[point((5, 5), True)]).change)
    run_task("spot_check", {"folder": folder, "points": 30})
    SpotCheck.open(folder).answered(folder, 0, "changed")
    given = {"PRE": pair[0], "POST": pair[1], "METHOD": "c3d", "FOLDER": str(folder)}
    for _ in range(2):  # A run without an analyst's work is simply replaced.
        processing.run("comic:detect", given, feedback=feedback)
    (earlier,) = folder.glob("earlier-run*")
    assert feedback.textLog().count(str(earlier)) == 1
    assert (SpotCheck.open(folder), SpotCheck.open(earlier).next_open) == (None, 1)
    assert len(run_task("corrections", {"folder": earlier})["examples"]) == 1
    assert np.array_equal(read(earlier / "change.tif"), corrected)
    assert np.array_equal(read(refine(earlier, reset=True).change), read(clean_run.change))


def test_an_output_that_is_opened_during_the_work_fails_the_algorithm(
    processing, pair, tmp_path, held_open
):
    out, feedback = tmp_path / "flood.tif", QgsProcessingFeedback()
    out.write_text("earlier")
    feedback.progressChanged.connect(lambda _: held_open.add(out))
    given = {"PRE": pair[0], "POST": pair[1], "METHOD": "c3d", "CHANGE": str(out)}
    with pytest.raises(QgsProcessingException, match="flood.tif' is in use"):
        processing.run(
            "comic:detect", {**given, "FOLDER": str(tmp_path / "run")}, feedback=feedback
        )
    result = Result.open(tmp_path / "run")
    assert (out.read_text(), read(result.change).sum()) == (
        "earlier",
        result.run.result.changed_pixels,
    )


def test_maps_outside_the_run_lead_back_to_it_in_any_spelling(processing, pair, tmp_path):
    # The engine tidies this path, as it turns the slashes on Windows.
    change = f"{tmp_path}/./maps//flood.tif"
    given = {"PRE": pair[0], "POST": pair[1], "METHOD": "c3d", "CHANGE": change}
    found = processing.runAndLoadResults("comic:detect", given)
    (layer,) = QgsProject.instance().mapLayers().values()
    assert layer.customProperty("comic/folder") == found["FOLDER"]
    given = {"DIFFERENCE": found["DIFFERENCE"], "OUTPUT": f"{tmp_path}//./again.tif"}
    assert processing.runAndLoadResults("comic:threshold", {**given})["OUTPUT"] == given["OUTPUT"]
    layers = QgsProject.instance().mapLayers().values()
    assert [layer.renderer().type() for layer in layers] == ["paletted"] * 2

    given = {"CHANGE": change, "OUTPUT": str(tmp_path / "patches.geojson")}
    patches = QgsVectorLayer(processing.run("comic:polygons", given)["OUTPUT"])
    names = {kind.name for kind in Result.open(found["FOLDER"]).run.kinds}
    assert set() < {feature["kind_name"] for feature in patches.getFeatures()} <= names


def test_products_and_band_files_are_images(processing, scene, tmp_path):
    archive = shutil.make_archive(tmp_path / "download", "zip", products.landsat(tmp_path, scene))
    bands = zip(("VV", "VH"), products.two_polarisations(scene))
    files = [write(tmp_path / f"s1_{name}.tif", band) for name, band in bands]
    given = {"PRE": archive, "POST": "|".join(files)}
    inputs = Result.open(processing.run("comic:detect", given)["FOLDER"]).run.inputs
    assert (inputs.pre.path, inputs.post.path) == (archive, given["POST"])
    assert (inputs.pre.sensor[:7], len(inputs.post.bands)) == ("Landsat", 2)


def test_refine_obeys_examples_from_a_scratch_layer(processing, clean_run, tmp_path):
    before, first = snapshot(clean_run.folder), read(clean_run.change)
    wrong = [(*np.argwhere(first == value)[500], "no" if value else "yes") for value in (0, 1)]
    given = {
        "FOLDER": str(clean_run.folder),
        "EXAMPLES": scratch_points("change", wrong),
        "CHANGE": str(tmp_path / "mine.tif"),
    }
    found = processing.runAndLoadResults("comic:refine", given)
    change = read(tmp_path / "mine.tif")
    assert [change[row, column] for row, column, _ in wrong] == [1, 0]
    assert Result.open(found["OUTPUT"]).change == tmp_path / "mine.tif"
    assert (
        processing.run("comic:refine", {**given, "EXAMPLES": None, "KEEP": "none"})[
            "CHANGED_HECTARES"
        ]
        == 0
    )
    with pytest.raises(QgsProcessingException, match="one of the inputs"):
        processing.run("comic:refine", {**given, "CHANGE": str(clean_run.change)})
    assert snapshot(clean_run.folder) == before


def test_accuracy_takes_labelled_points_and_their_field(processing, clean_run, tmp_path):
    change = read(clean_run.change)
    places = [(*np.argwhere(change == n)[500], name) for n, name in enumerate(("dry", "water"))]
    table = tmp_path / "visits.txt"
    rows = ("{};{};".format(*box(c + 0.5, r + 0.5, c + 0.5, r + 0.5)) + n for r, c, n in places)
    table.write_text("\n".join(["x;y;seen", *rows]))
    for reference in (scratch_points("seen", places), str(table)):
        given = {"CHANGE": str(clean_run.change), "REFERENCE": reference, "FIELD": "seen=water"}
        found = processing.run("comic:accuracy", given)
        assert (found["TRUE_POSITIVES"], found["TRUE_NEGATIVES"], found["KAPPA"]) == (1, 1, 1)


def test_the_panel_still_hears_the_project_after_garbage_that_held_it(plugin, clean_run):
    garbage = [QgsProject.instance()]
    garbage.append(garbage)
    del garbage
    gc.collect()
    QgsProject.instance().addMapLayer(QgsRasterLayer(str(clean_run.change), "change"))
    wait_until(lambda: plugin.desktop.dock.runs.all, 10)


def test_only_geotiff_is_offered_for_maps_in_qgis_3_and_4(plugin):
    assert plugin.provider.supportedOutputRasterLayerExtensions() == ["tif", "tiff"]
    formats = plugin.provider.supportedOutputRasterLayerFormatAndExtensions()
    assert formats == [("GTiff", "tif"), ("GTiff", "tiff")]


def test_the_public_ids_stay(plugin):
    """Saved models refer to these. Add to the lists; never take from them."""
    registry = QgsApplication.processingRegistry()
    for name, ids in json.loads(
        (ROOT / "tests" / "released" / "processing_ids.json").read_text()
    ).items():
        algorithm = registry.algorithmById(name)
        definitions = [*algorithm.parameterDefinitions(), *algorithm.outputDefinitions()]
        assert set(ids) <= {definition.name() for definition in definitions}
        assert algorithm.shortHelpString()
    methods = registry.algorithmById("comic:detect").parameterDefinition("METHOD").options()
    assert methods[:4] == ["adaptive", "published", "its", "c3d"]


def test_qgis_process_runs_the_installed_zip(pair, clean_run, tmp_path):
    make_profile(tmp_path, with_plugin=True)
    # Debian 12's wrapper script passes a flag that its own binary rejects.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    variables = system_variables(
        COMIC_PYTHON=sys.executable,
        QGIS_CUSTOM_CONFIG_PATH=str(tmp_path),
        QT_QPA_PLATFORM="offscreen",
    )
    inputs = [f"PRE={pair[0]}", f"POST={pair[1]}", f"CHANGE={tmp_path / 'change.tif'}"]
    for command in (["plugins", "enable", "comic_qgis"], ["run", "comic:detect", "--", *inputs]):
        done = subprocess.run(
            [program, *command], env=variables, cwd=tmp_path, capture_output=True, text=True
        )
    assert done.returncode == 0, done.stderr
    assert np.array_equal(read(tmp_path / "change.tif"), read(clean_run.change))
