"""Labelled points and polygons, as references and as people save them."""

import json
import shutil

import numpy as np
import pytest
from osgeo import gdal, ogr, osr

from comic_engine import InputError
from comic_engine.basics.gdal_support import spatial_reference
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.example_scene import CRS
from tests.support.scenes import box, read, write

MAPPED = np.zeros((40, 40), np.uint8)
MAPPED[10:20, 10:20] = 1
COUNTS = ("true_positives", "false_positives", "false_negatives", "true_negatives")
#: (column, row, changed): two hits in one pixel, a false alarm, a miss, and one off the map.
POINTS = [(12.5, 12.5, 1), (12.6, 12.4, 1), (15.5, 15.5, 0), (30.5, 5.5, 1), (90.5, 5.5, 1)]
POINTS += [(2.5, row + 0.5, 0) for row in range(3)]
POINT_COUNTS = [2, 1, 1, 3]
CHANGED, UNCHANGED = (14, 10, 26, 20), (0, 10, 14, 30)
POLYGON_COUNTS = [60, 40, 60, 240]


def place(column, row, crs=CRS):
    conversion = osr.CoordinateTransformation(spatial_reference(CRS), spatial_reference(crs))
    return conversion.TransformPoint(*box(column, row, column, row)[:2])[:2]


def rectangle(pixels):
    left, bottom, right, top = box(*pixels)
    ring = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return {"type": "Polygon", "coordinates": [ring]}


def layer(path, features, crs=CRS):
    """Write (geometry, attributes) pairs in the format that the name asks for."""
    collection = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "geometry": g, "properties": p} for g, p in features],
    }
    gdal.VectorTranslate(str(path), json.dumps(collection), srcSRS=CRS, dstSRS=crs)
    return path


def two_classes(folder, changed, unchanged, name="r.gpkg", crs=CRS):
    features = [(rectangle(CHANGED), changed), (rectangle(UNCHANGED), unchanged)]
    return layer(folder / name, features, crs)


@pytest.fixture
def score(tmp_path):
    def counts(reference, **arguments):
        change = write(tmp_path / "change.tif", MAPPED)
        answer = run_task("accuracy", {"change": change, "reference": reference, **arguments})
        return [answer[name] for name in COUNTS]

    return counts


@pytest.mark.parametrize("name", ["r.gpkg", "r.shp", "r.geojson", "r.kml", "r.gml", "r.fgb"])
def test_both_classes_are_read_from_any_format(name, tmp_path, score):
    path = two_classes(tmp_path, {"change": 1}, {"change": 0}, name, "EPSG:4326")
    assert score(path) == POLYGON_COUNTS


def test_a_zipped_shapefile_is_read(tmp_path, score):
    (tmp_path / "in").mkdir()
    two_classes(tmp_path / "in", {"change": 1}, {"change": 0}, "r.shp")
    assert score(shutil.make_archive(tmp_path / "r", "zip", tmp_path / "in")) == POLYGON_COUNTS


@pytest.mark.parametrize(
    ("changed", "unchanged", "field"),
    [
        ({"Class": "Flooded"}, {"Class": "not flooded"}, None),
        ({"status": "change"}, {"status": "No change"}, None),
        ({"cambio": True, "id": 0}, {"cambio": False, "id": 1}, None),
        ({"DN": 255.0}, {"DN": 0.0}, None),
        ({"change": "YES", "checked": 0}, {"change": "no", "checked": 1}, None),
        ({"a": 0, "b": 1}, {"a": 1, "b": 0}, "B"),
        ({"class": 2}, {"class": 1}, "class=2"),
        ({"cover": "Water"}, {"cover": "field"}, "cover=water,mud"),
    ],
)
def test_the_class_field_is_found_or_named(changed, unchanged, field, tmp_path, score):
    assert score(two_classes(tmp_path, changed, unchanged), field=field) == POLYGON_COUNTS


@pytest.mark.parametrize(
    ("changed", "unchanged", "field", "question"),
    [
        ({"class": 2}, {"class": 1}, None, "holds 1, 2.*'class=2'"),
        ({"state": "burnt"}, {"state": "unchanged"}, None, "'state=burnt'"),
        ({"a": 0, "b": 1}, {"a": 1, "b": 0}, None, "several fields.*a, b"),
        ({"a": 0}, {"a": 1}, "c", "no field 'c'. Choose from: a"),
        ({"a": "mud"}, {"a": "sand"}, "a=water", "Choose from: mud, sand"),
    ],
)
def test_an_unclear_field_is_asked_for(changed, unchanged, field, question, tmp_path, score):
    with pytest.raises(InputError, match=question):
        score(two_classes(tmp_path, changed, unchanged), field=field)


def test_outlines_without_classes_are_all_change(tmp_path, score):
    path = two_classes(tmp_path, {"id": 0, "note": "west"}, {"id": 1, "note": "east"})
    assert score(path) == [100, 0, 300, 1200]
    path = two_classes(tmp_path, {"checked": 1}, {"checked": 0}, "checked.gpkg")
    assert score(path, field="none") == [100, 0, 300, 1200]


def test_polygons_that_tile_the_map_need_a_field(tmp_path, score):
    halves = [(rectangle((x, 0, x + 20, 40)), {"use": x}) for x in (0, 20)]
    with pytest.raises(InputError, match="cover nearly all"):
        score(layer(tmp_path / "r.gpkg", halves))


def test_each_point_counts_once_and_blanks_are_left_out(tmp_path, score):
    points = [
        ({"type": "Point", "coordinates": place(column, row)}, {"label": changed})
        for column, row, changed in [*POINTS, (35.5, 35.5, None)]
    ]
    path = layer(tmp_path / "p.gpkg", points, "EPSG:3857")
    assert score(path, out=tmp_path / "a.tif") == POINT_COUNTS
    assert np.bincount(read(tmp_path / "a.tif").ravel())[:4].tolist() == [3, 1, 1, 1]


def table(header, row, crs=CRS):
    rows = [row.format(*place(x, y, crs), c, ["no", "yes"][c]) for x, y, c in POINTS]
    return "\n".join([header, *rows]) + "\n"


DEGREE_ROWS = table("site,lon,lat,change", "P,{},{},{}", "EPSG:4326")
SUMS = np.sum([place(x, y) for x, y, _ in POINTS], axis=0)
TABLES = {
    "plain": table("x,y,change", "{},{},{}").encode(),
    "degrees": table("Change,Latitude,Longitude", "{3},{1},{0}", "EPSG:4326").encode(),
    "degrees as x and y": table("X,Y,class", "{},{},{}", "EPSG:4326").encode("utf-8-sig"),
    "a European sheet": table("sep=;\nRelevé\n\nx;y;change;", "{};{};{};")
    .replace(".", ",")
    .replace("\n", "\r\n")
    .encode("cp1252"),
    "tabs in UTF-16": table("Easting (m)\tNorthing (m)\tchanged", "{0}\t{1}\t{3}").encode("utf-16"),
    "grouped digits": table("x,y,change", '"{:,}","{:,}",{}').encode(),
    "a comment and totals": (table("x,y,change", "{},{},{}") + "# by phone\n,,4\n").encode(),
    "a row of sums": (DEGREE_ROWS + "Total,72.01,361.2,\n").encode(),
    "sums with a count": (DEGREE_ROWS + "Gesamt:,72.01,361.2,4\n").encode(),
    "sums without a title": (table("x,y,change", "{},{},{}") + f"{SUMS[0]},{SUMS[1]},4\n").encode(),
    "a title as the place": (table("x,y,change", "{},{},{}") + "Total,,4\n").encode(),
    "places called Total": table("site,x,y,change", "Total station,{},{},{}").encode(),
    "WKT": table("WKT,change", "POINT ({} {}),{}").encode(),
}


@pytest.mark.parametrize("form", TABLES)
def test_a_table_of_coordinates_is_read(form, tmp_path, score):
    (tmp_path / "p.csv").write_bytes(TABLES[form])
    assert score(tmp_path / "p.csv") == POINT_COUNTS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,change\n1,2,1\n", "no columns of coordinates"),
        ("x,y,change\n500100,4999900,1\n500100,north,0\n", "Line 3.*north"),
        ("x,y,change\n#DIV/0!,4999900,1\n", "Line 2.*#DIV"),
        ("x,y,change\n500100,5,4999900,5,1\n", "Line 2.*more values"),
        ("x,y\n500100,4999900\n", "no field that says what changed"),
        ("x,y,change\n900100,4999900,1\n", "labels none"),
        ("site,lon,lat,change\n", "is empty"),
        ("x,y,change\n500100,4999900,\n", "no field that says|has both a place and a class"),
        (DEGREE_ROWS + "P,9.001,451.5,1\n", "Line 10.*451.5.*not in degrees"),
    ],
)
def test_a_bad_table_is_refused_by_its_line(text, cause, tmp_path, score):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        score(tmp_path / "p.csv")


def test_only_a_layer_of_polygons_may_be_empty(tmp_path, score):
    for name, kind in (("outlines", ogr.wkbMultiPolygon), ("points", ogr.wkbPoint)):
        store = ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / f"{name}.gpkg"))
        store.CreateLayer(name, spatial_reference(CRS), kind)
        del store
    assert score(tmp_path / "outlines.gpkg") == [0, 100, 0, 1500]
    with pytest.raises(InputError, match="is empty"):
        score(tmp_path / "points.gpkg")


def test_a_long_table_counts_each_point_in_its_own_window(tmp_path):
    random = np.random.default_rng(0)
    mapped = (random.random((1100, 1100)) < 0.3).astype(np.uint8)
    rows, columns, changed = (random.integers(0, top, 12_000) for top in (1100, 1100, 2))
    x, y, _, _ = box(columns + 0.5, 0, 0, rows + 0.5)
    points = np.column_stack([x, y, changed])
    np.savetxt(tmp_path / "p.csv", points, "%d", ",", header="x,y,change", comments="")
    given = {"change": write(tmp_path / "c.tif", mapped), "reference": tmp_path / "p.csv"}
    answer = run_task("accuracy", given)
    expected = np.bincount(2 * mapped[rows, columns] + changed)[::-1]
    assert [answer[name] for name in COUNTS] == expected.tolist()
