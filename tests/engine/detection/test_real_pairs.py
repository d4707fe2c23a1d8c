"""Other people's data, used as it is. These tests skip where it is absent."""

import pytest
from osgeo import gdal

from comic_engine.interfaces.tasks import run_task


def scores(result, folder):
    return run_task("accuracy", {"change": result.change, "reference": folder / "reference.tif"})


def test_sardinia_beats_the_paper(shared_data, detect):
    folder = shared_data / "benchmark" / "sardinia"
    assert scores(detect(folder / "pre.tif", folder / "post.tif"), folder)["kappa"] > 0.761


@pytest.mark.parametrize(
    ("name", "pre", "post"),
    [
        ("hong_kong", "pre.vrt", "post.tif"),
        ("taizhou", "pre.img", "post.img"),
        ("spain_no_change", "pre.tif", "post.tif"),
    ],
)
def test_field_pairs_run_as_they_are_and_land_in_place(name, pre, post, shared_data, detect):
    folder = shared_data / "field" / name
    result = detect(folder / pre, folder / post)
    source, change = gdal.Open(str(folder / pre)), gdal.Open(str(result.change))
    assert change.GetGeoTransform() == pytest.approx(source.GetGeoTransform())
    assert change.GetSpatialRef().IsSame(source.GetSpatialRef())
    if name == "spain_no_change":
        assert result.summary.startswith("No significant change")
    else:
        assert scores(result, folder)["kappa"] > {"taizhou": 0.8, "hong_kong": 0}[name]


def test_a_flood_that_radar_hardly_shows_is_never_called_no_change(shared_data, detect):
    scene = shared_data / "floods" / "ombria_539"
    result = detect(scene / "pre.tif", scene / "post.tif")
    assert result.record["result"]["reliability"] == "low"
    assert "No significant change" not in result.summary
