"""Processing models: the shipped one, those saved with 0.1.0, and one that a user builds."""

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm, QgsVectorLayer

from comic_qgis.settings import Settings
from tests.support.designer import design_model
from tests.support.scenes import ROOT, read
from tests.support.shapes import block, rows, write_layer

SHIPPED = ROOT / "comic_qgis" / "models" / "change_patches.model3"
BY_DISTRICT = SHIPPED.with_name("impact_by_district.model3")
RELEASED = sorted((ROOT / "tests" / "released").glob("models-*/*.model3"))


def load(path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    return model


@pytest.mark.parametrize("path", [SHIPPED, *RELEASED, None], ids=lambda p: p.stem if p else "new")
def test_a_model_is_valid_and_runs_from_images_to_polygons_with_kinds(path, plugin, pair, tmp_path):
    import processing

    Settings(in_thread=True).save()
    model = load(path) if path else design_model()
    assert model.validate() == (True, [])
    outputs = {p.description(): p.name() for p in model.destinationParameterDefinitions()}
    given = {"PRE": pair[0], "POST": pair[1], **dict.fromkeys(outputs.values(), "TEMPORARY_OUTPUT")}
    given[outputs["Patches"]] = str(tmp_path / "patches.gpkg")
    processing.run(model, {**given, "MIN_PATCH": 25}, context=QgsProcessingContext())
    features = list(QgsVectorLayer(given[outputs["Patches"]]).getFeatures())
    largest = max(features, key=lambda feature: feature["pixels"])
    assert sum(feature["pixels"] for feature in features) > 3000
    assert largest["mean_evidence"] > 0
    assert largest["kind_name"]
    if "Change" in outputs:
        assert all(feature["pixels"] >= 25 for feature in features)


@pytest.mark.parametrize("path", [SHIPPED, BY_DISTRICT], ids=lambda path: path.stem)
def test_a_shipped_model_asks_for_before_first(path, plugin):
    names = [parameter.parameterName() for parameter in load(path).orderedParameters()]
    assert names[:2] == ["PRE", "POST"]


def test_a_model_goes_from_two_images_to_a_table_by_district(plugin, pair, tmp_path):
    import processing

    Settings(in_thread=True).save()
    model, table = load(BY_DISTRICT), tmp_path / "table.gpkg"
    assert model.validate() == (True, [])
    halves = [(block(x, 0, x + 96, 192), {"district": f"from {x}"}) for x in (0, 96)]
    outputs = {p.description(): p.name() for p in model.destinationParameterDefinitions()}
    given = {"PRE": pair[0], "POST": pair[1], "ZONES": write_layer(tmp_path / "z.gpkg", halves)}
    given |= {
        outputs["Change"]: str(tmp_path / "map.tif"),
        outputs["Table by district"]: str(table),
    }
    processing.run(model, given, context=QgsProcessingContext())
    found = {row["zone"]: row["affected"] for row in rows(table) if row["unit"] == "ha"}
    west, east = ((half == 1).sum() / 100 for half in np.hsplit(read(tmp_path / "map.tif"), 2))
    assert found == pytest.approx({"(all)": west + east, "from 0": west, "from 96": east}, 2e-3)
