"""`comic:impact`, and its figures beside those of QGIS's own tools."""

import shutil

import numpy as np
import pytest
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsDistanceArea,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from scipy import ndimage

from comic_engine import Result
from comic_qgis.settings import Settings
from tests.support.runs import run_with
from tests.support.scenes import write
from tests.support.shapes import rows, shape, write_layer

RANDOM = np.random.default_rng(1)
CHANGE = ndimage.gaussian_filter(RANDOM.normal(size=(200, 200)), 4) > 0.02
ZONES = [
    (shape("POLYGON", (3, 2), (190, 9), (120, 110), (9, 195), (3, 2)), {"name": "West"}),
    (shape("POLYGON", (190, 9), (197, 198), (9, 195), (120, 110), (190, 9)), {"name": "East"}),
]
ROADS = [(shape("LINESTRING", *RANDOM.uniform(10, 190, (4, 2))), {"n": n}) for n in range(6)]
HOUSES = [
    (shape("POLYGON", (x, y), (x + w, y + 0.3), (x + 0.4, y + w), (x, y)), {"n": n})
    for n, (x, y, w) in enumerate(RANDOM.uniform((10, 10, 0.5), (180, 180, 6), (80, 3)))
]
TEMPORARY = {"OUTPUT": "TEMPORARY_OUTPUT"}


@pytest.fixture
def processing(plugin):
    import processing

    Settings(in_thread=True).save()
    if QgsApplication.processingRegistry().providerById("native") is None:
        QgsApplication.processingRegistry().addProvider(QgsNativeAlgorithms())
    return processing


@pytest.fixture
def run(tmp_path):
    return str(run_with(tmp_path / "run", CHANGE).folder)


def test_lengths_and_areas_agree_with_qgiss_intersection(processing, run, tmp_path):
    def overlay(layer, other):
        given = {"INPUT": layer, "OVERLAY": other, **TEMPORARY}
        return processing.run("native:intersection", given)["OUTPUT"]

    patches = processing.run("comic:polygons", {"CHANGE": f"{run}/change.tif", **TEMPORARY})
    zones, out = write_layer(tmp_path / "zones.gpkg", ZONES), str(tmp_path / "hit.gpkg")
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(QgsVectorLayer(zones).crs(), QgsProject.instance().transformContext())
    ruler.setEllipsoid("WGS84")
    for features, measure, field, unit, scale in (
        (ROADS, ruler.measureLength, "changed_length_m", "km", 1e3),
        (HOUSES, ruler.measureArea, "changed_area_m2", "ha", 1e4),
    ):
        layer = write_layer(tmp_path / f"{unit}.gpkg", features)
        given = {"FOLDER": run, "FEATURES": layer, "ZONES": zones, "OUTPUT": out}
        processing.run("comic:impact", given)
        by_feature, by_zone = np.zeros(len(features)), {"West": 0, "East": 0}
        for piece in overlay(overlay(layer, patches["OUTPUT"]), zones).getFeatures():
            by_feature[piece["n"]] += measure(piece.geometry())
            by_zone[piece["name"]] += measure(piece.geometry()) / scale
        assert [row[field] for row in rows(out)] == pytest.approx(by_feature, rel=1e-4, abs=0.05)
        totals = {
            row["zone"]: row["affected"] for row in rows(out, "totals") if row["unit"] == unit
        }
        assert {name: totals[name] for name in by_zone} == pytest.approx(by_zone, rel=1e-4)
        shutil.move(out, tmp_path / f"hit-{unit}.gpkg")


def test_shares_and_sums_agree_with_qgiss_zonal_statistics(processing, run, tmp_path):
    def zonal(raster, statistic):
        given = {"INPUT": zones, "INPUT_RASTER": raster, "RASTER_BAND": 1, **TEMPORARY}
        given["STATISTICS"] = [statistic]
        layer = processing.run("native:zonalstatisticsfb", given)["OUTPUT"]
        return [feature.attributes()[-1] for feature in layer.getFeatures()]

    zones, out = write_layer(tmp_path / "zones.gpkg", ZONES), str(tmp_path / "hit.gpkg")
    processing.run("comic:impact", {"FOLDER": run, "ZONES": zones, "OUTPUT": out})
    # QGIS counts a pixel whole or not at all, by its centre.
    shares = [row["changed_share"] for row in rows(out)]
    assert shares == pytest.approx(zonal(f"{run}/change.tif", 2), rel=2e-3)

    people = np.random.default_rng(2).gamma(2, size=CHANGE.shape).astype(np.float32)
    given = {"RASTER": write(tmp_path / "people.tif", people), "TABLE": str(tmp_path / "t.gpkg")}
    processing.run("comic:impact", {"FOLDER": run, "ZONES": zones, **given})
    sums = [row["affected"] for row in rows(given["TABLE"])[1:3]]
    assert sums == pytest.approx(zonal(write(tmp_path / "wet.tif", people * CHANGE), 1), rel=3e-3)


def test_a_loaded_map_and_a_filtered_layer_give_a_styled_layer_and_a_table(
    processing, run, tmp_path
):
    project = QgsProject.instance()
    houses = QgsVectorLayer(write_layer(tmp_path / "houses.gpkg", HOUSES, "EPSG:4326"), "Homes")
    houses.setSubsetString("n < 30")
    change = project.addMapLayer(QgsRasterLayer(f"{run}/change.tif"))
    given = {"FEATURES": project.addMapLayer(houses), "MIN_SHARE": 0.5}
    with pytest.raises(QgsProcessingException, match="Give the folder of a COMIC run"):
        processing.run("comic:impact", given)
    given |= {"CHANGE": change, "TABLE": "TEMPORARY_OUTPUT", **TEMPORARY}
    found = processing.runAndLoadResults("comic:impact", given)
    (layer,), (table,) = map(project.mapLayersByName, ("Impact", "Totals"))
    affected = sum(feature["changed_share"] >= 0.5 for feature in layer.getFeatures())
    assert (found["AFFECTED"], found["NOT_AFFECTED"], next(table.getFeatures())["affected"]) == (
        affected,
        30 - affected,
        affected,
    )
    assert layer.renderer().classAttribute() == "impact" and 0 < affected < 30
    assert (
        Result.open(run).run.impacts[0].summary
        == found["SUMMARY"]
        == f"Homes: {affected} of 30 affected."
    )
