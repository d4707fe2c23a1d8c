"""The columns that a user gives the examples stay with them."""

import json
import shutil

import pytest
from osgeo import ogr

import comic_engine
from tests.support.corrections import place, point, refine

FIELDS = {"note": "Łąka, seen", "fid": 7, "depth": 0.25, "day": "2024-05-21", "sure": True}


@pytest.fixture
def run(clean_run, tmp_path):
    return shutil.copytree(clean_run.folder, tmp_path / "run")


def rows(path):
    package = ogr.Open(str(path))
    return [feature.items() for feature in package.GetLayer()]


def add_note(path):
    package = ogr.Open(str(path), 1)
    package.GetLayer().CreateField(ogr.FieldDefn("note", ogr.OFTString))
    package.ExecuteSQL("UPDATE examples SET note = 'mine'")


def test_a_layers_fields_keep_their_values_and_types(run, tmp_path):
    def feature(kind, coordinates, **fields):
        shape = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": shape, "properties": fields}

    features = [
        feature("Point", place((9, 9)), change=None, note="undecided"),
        feature("MultiPoint", [place((5, 5)), place((5, 50))], change=1, **FIELDS),
        feature("Point", place((90, 5)), change=0, note="dry"),
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    file = tmp_path / "visits.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    refine(run, examples=file), refine(run, min_patch=5), refine(run, threshold=1.0)
    wet = {"change": 1, **FIELDS, "day": "2024/05/21"}
    dry = {**dict.fromkeys(FIELDS), "change": 0, "note": "dry"}
    for folder in (run, refine(run, out=tmp_path / "copy").folder):
        assert rows(folder / "examples.gpkg") == [wet, wet, dry]


def test_a_tables_columns_stay_from_the_detection_on(pair, tmp_path):
    table = tmp_path / "visits.csv"
    table.write_text("x;y;change;plot\n{};{};yes;007\n".format(*place((5, 5))))
    options = comic_engine.Options(method="c3d", examples=str(table))
    run = comic_engine.detect(*pair, tmp_path / "run", options).folder
    assert rows(refine(run, min_patch=5).path("examples")) == [{"change": 1, "plot": "007"}]


def test_edits_under_the_plain_name_are_taken_up_or_else_kept_beside_it(run):
    add_note(refine(run, examples=[point((5, 5), True)]).path("examples"))
    assert rows(refine(run, min_patch=5).source("examples")) == [{"change": 1, "note": "mine"}]
    assert not list(run.glob("*edited*"))

    add_note(refine(run, examples=[point((9, 9), True)]).path("examples"))
    refine(run, examples=[point((5, 5), False)])
    assert rows(run / "examples-edited.gpkg") == [{"change": 1, "note": "mine"}]
    assert rows(run / "examples.gpkg") == [{"change": 0, "note": None}]


def test_fields_that_cannot_be_matched_with_their_places_are_never_just_dropped(run, tmp_path):
    table = tmp_path / "visits.csv"
    table.write_text("x,y,change,note\n{},{},1,seen\n9e12,9e12,0,typo\n".format(*place((5, 5))))
    table.with_suffix(".prj").write_text("+proj=utm +zone=32 +ellps=intl +towgs84=1,1,1")
    with pytest.raises(comic_engine.InputError, match="its fields cannot be matched"):
        refine(run, examples=table)
