import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsVectorLayer,
)

from comic_engine import Result
from comic_qgis.settings import Settings
from scripts.real_qgis import make_profile, system_variables
from tests.support.scenes import ROOT, box, read, snapshot, write, write_polygon

EXAMPLE_MODEL = ROOT / "comic_qgis" / "models" / "change_patches.model3"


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
    assert clean_run.summary in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_example_model_runs_from_images_to_polygons(processing, pair, tmp_path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(EXAMPLE_MODEL))
    change, patches = (
        parameter.name()
        for parameter in sorted(
            model.destinationParameterDefinitions(), key=lambda p: p.description()
        )
    )
    given = {
        "PRE": pair[0],
        "POST": pair[1],
        "MIN_PATCH": 25,
        change: "TEMPORARY_OUTPUT",
        patches: str(tmp_path / "p.gpkg"),
    }
    found = processing.run(model, given, context=QgsProcessingContext())
    features = list(QgsVectorLayer(found[patches]).getFeatures())
    assert sum(feature["pixels"] for feature in features) == read(found[change]).sum() > 3000
    assert all(feature["pixels"] >= 25 and feature["mean_evidence"] > 0 for feature in features)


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
