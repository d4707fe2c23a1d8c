import csv
import json
import shutil
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal, ogr

from comic_engine import Cancelled, InputError
from comic_engine.basics.gdal_support import spatial_reference
from comic_engine.interfaces.tasks import run_task
from tests.support.runs import RELEASED_RUN, run_with
from tests.support.scenes import CRS, box, read, snapshot, write_polygon

CHANGE, KINDS = np.zeros((2, 40, 40), np.uint8)
CHANGE[2:4, 30:33] = CHANGE[10:20, 10:20] = 1
CHANGE[13:17, 13:17] = 0
KINDS[2:4] = KINDS[10:12] = 1
KINDS[12:20] = 2
NAMES = ("Cloud?", 'Вода & <b>"mud"</b>, deep')


@pytest.fixture
def run(tmp_path):
    return run_with(tmp_path / "run", CHANGE, KINDS, NAMES)


def export(run, out, **arguments):
    return run_task("export", {"folder": run.folder, "out": out, **arguments})


def features(path):
    file = ogr.Open(str(path))
    return [(f.items(), f.geometry() and f.geometry().Clone()) for f in file.GetLayer(0)]


def table(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_folder_gets_the_same_patches_in_every_format_largest_first(run, tmp_path):
    answer = export(run, f"{tmp_path / 'client v1.2'}/")
    endings = ["gpkg", "kml", "geojson", "csv"]
    names = [
        *(f"patches.{ending}" for ending in endings),
        "map.qml",
        "map.tif",
        "classes.qml",
        "classes.tif",
    ]
    assert answer["files"] == [str(tmp_path / "client v1.2" / name) for name in names]
    assert sorted(snapshot(tmp_path / "client v1.2")) == sorted(names)
    assert (answer["patches"], answer["changed_hectares"]) == (2, pytest.approx(0.9, rel=1e-2))
    for path in answer["files"][:4]:
        rows = [row for row, _ in features(path)]
        assert [(int(row["pixels"]), row["kind_name"]) for row in rows] == [
            (84, NAMES[1]),
            (6, NAMES[0]),
        ]
        assert float(rows[0]["kind_share"]) == pytest.approx(64 / 84)


@pytest.mark.parametrize("ending", ["gpkg", "shp", "kml", "geojson"])
def test_a_polygon_keeps_its_hole_and_holds_its_position(ending, run, tmp_path):
    row, polygon = features(export(run, tmp_path / f"p.{ending}")["output"])[0]
    axes = ("x", "y") if ending in ("gpkg", "shp") else ("longitude", "latitude")
    assert polygon.Contains(ogr.CreateGeometryFromWkt(f"POINT({row[axes[0]]} {row[axes[1]]})"))
    polygon.TransformTo(spatial_reference(CRS))
    assert polygon.GetArea() == pytest.approx(8400, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["=1+1", "+49 30", "-x", "@SUM(A1)", "\t=1", " =1", "007", "1-2", "1e5", "TRUE", "5%"]
)
def test_a_name_that_a_spreadsheet_would_interpret_stays_text(name, tmp_path):
    run = run_with(tmp_path / "run", CHANGE, KINDS, ("2 new ponds", name))
    rows = table(export(run, tmp_path / "p.csv")["output"])
    assert rows[0]["kind_name"].startswith("'")
    assert [row["kind_name"].replace("'", "") for row in rows] == [name, "2 new ponds"]
    assert rows[1]["kind_name"] == "2 new ponds"


def test_a_semicolon_starts_no_formula_and_negative_numbers_stay_numbers(tmp_path):
    south_west = {"transform": (-60, 0.001, 0, -30, 0, -0.001), "crs": "EPSG:4326"}
    run = run_with(tmp_path / "run", CHANGE, KINDS, ("", "a;=1+1"), **south_west)
    row = table(export(run, tmp_path / "p.csv")["output"])[0]
    assert row["kind_name"] == "a;'=1+1"
    assert float(row["longitude"]) == pytest.approx(-59.985, abs=0.005)
    assert (tmp_path / "p.csv").read_bytes().startswith(b"\xef\xbb\xbfpatch,")


def test_xml_formats_hold_any_name_as_plain_text(tmp_path):
    run = run_with(tmp_path / "run", CHANGE, KINDS, ("bell\x07\ud800", "=1+1"))
    ElementTree.parse(export(run, tmp_path / "p.kml")["output"])
    with zipfile.ZipFile(export(run, tmp_path / "p.xlsx")["output"]) as book:
        assert ElementTree.parse(book.open("xl/worksheets/sheet1.xml")).find(".//{*}f") is None
    rows = [(row["pixels"], row["kind_name"].strip()) for row, _ in features(tmp_path / "p.xlsx")]
    assert rows == [(84, "=1+1"), (6, "bell")]


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", (179.985, 0.001, 0, -17, 0, -0.001)),
        ("EPSG:4326", (200, 0.001, 0, -17, 0, -0.001)),
        ("EPSG:32760", (818_000, 100, 0, 8_120_000, 0, -100)),
    ],
)
@pytest.mark.parametrize("ending", ["kml", "geojson"])
def test_patches_at_the_date_line_do_not_circle_the_earth(ending, crs, transform, tmp_path):
    run = run_with(tmp_path / "run", CHANGE, transform=transform, crs=crs)
    row, shape = features(export(run, tmp_path / f"p.{ending}")["output"])[0]
    west, east, _, _ = shape.GetEnvelope()
    assert -180 <= west <= float(row["longitude"]) <= east <= 180
    assert shape.GetArea() == pytest.approx(84e-6, rel=0.2)


def test_a_map_without_a_crs_goes_to_the_formats_that_need_none(tmp_path):
    run = run_with(tmp_path / "run", CHANGE, transform=None)
    package, sheet, *_ = export(run, tmp_path / "out")["files"]
    assert features(package)[0][1].GetEnvelope() == (10, 20, -20, -10)
    assert (table(sheet)[0]["area_ha"], table(sheet)[0]["latitude"]) == ("", "")
    with pytest.raises(InputError, match="no CRS"):
        export(run, tmp_path / "p.kml")


def test_a_map_without_change_gives_empty_files(tmp_path):
    run = run_with(tmp_path / "run", CHANGE * 0)
    _, kml, geojson, sheet, *_ = export(run, tmp_path)["files"]
    with open(geojson) as file:
        assert json.load(file)["features"] == table(sheet) == []
    assert ElementTree.parse(kml).findall(".//{*}Placemark") == []


def test_a_run_of_the_first_release_exports_without_kinds(tmp_path):
    answer = run_task("export", {"folder": RELEASED_RUN, "out": tmp_path / "p.CSV"})
    rows = table(answer["output"])
    assert sum(int(row["pixels"]) for row in rows) == (read(RELEASED_RUN / "change.tif") == 1).sum()
    assert {row["kind"] for row in rows} == {""}


def test_polygons_and_the_list_take_kinds_from_the_run(run, tmp_path):
    listed = run_task("patches", {"change": run.change, "difference": run.difference})["patches"]
    assert [row["kind"] for row in listed] == [2, 1]
    apart = shutil.copy(run.change, tmp_path / "apart.tif")
    for index, (given, kind) in enumerate([({}, None), ({"folder": run.folder}, 2)]):
        answer = run_task("polygons", {"change": apart, "out": tmp_path / f"{index}.gpkg", **given})
        assert features(answer["output"])[0][0]["kind"] == kind


def test_an_export_never_replaces_a_layer_that_the_run_was_made_from(run, tmp_path):
    area = write_polygon(tmp_path / "area.gpkg", box(0, 0, 40, 40))
    options = {**run.record["options"], "area": f"{area}|layername=shapes"}
    (run.folder / "run.json").write_text(json.dumps({**run.record, "options": options}))
    with pytest.raises(InputError, match="one of the inputs"):
        export(run, area, overwrite=True)


def test_a_refused_or_cancelled_export_leaves_everything_as_it_was(run, tmp_path):
    (tmp_path / "patches.csv").write_text("mine")
    before, stages = snapshot(tmp_path), []
    with pytest.raises(InputError, match="already exists"):
        export(run, tmp_path)
    with pytest.raises(InputError, match=r"End its name in \.gpkg, \.shp"):
        export(run, tmp_path / "p.dxf")
    with pytest.raises(Cancelled):
        run_task(
            "export",
            {"folder": run.folder, "out": tmp_path, "overwrite": True},
            lambda progress: stages.append(progress.stage),
            lambda: "Writing patches.geojson" in stages,
        )
    assert snapshot(tmp_path) == before


def test_the_map_is_a_geotiff_in_the_colour_of_its_target(run, tmp_path):
    record = {**run.record, "options": {**run.record["options"], "target": "flood"}}
    (run.folder / "run.json").write_text(json.dumps(record))
    written = gdal.Open(export(run, tmp_path / "map.tif")["output"])
    assert np.array_equal(written.ReadAsArray(), CHANGE)
    assert written.GetGeoTransform() == gdal.Open(str(run.change)).GetGeoTransform()
    red, _, blue, _ = written.GetRasterBand(1).GetColorTable().GetColorEntry(1)
    assert blue > red + 100 and 'label="Flooded"' in (tmp_path / "map.qml").read_text()


def test_a_shapefile_keeps_its_text_and_replaces_the_earlier_one_whole(run, tmp_path):
    (tmp_path / "p.qix").write_text("an index of other shapes")
    answer = export(run, tmp_path / "p.shp", overwrite=True)
    assert "mean_evidence as evidence" in answer["warnings"][0]
    assert {p.suffix for p in tmp_path.glob("p.*")} == {".shp", ".shx", ".dbf", ".prj", ".cpg"}
    row, _ = features(tmp_path / "p.shp")[0]
    assert (row["kind_name"], row["evidence"]) == (NAMES[1], 3)


@pytest.mark.parametrize("down", [-10, 10])
def test_kmls_outer_rings_run_counterclockwise_and_its_holes_clockwise(down, tmp_path):
    run = run_with(tmp_path / "run", CHANGE, transform=(500_000, 10, 0, 5_000_000, 0, down))
    _, polygon = features(export(run, tmp_path / "p.kml")["output"])[0]
    rings = [np.array(ring.GetPoints())[:, :2] for ring in polygon]
    assert [np.diff(y) @ (x[1:] + x[:-1]) > 0 for x, y in map(np.transpose, rings)] == [True, False]


def test_smooth_outlines_are_valid_and_shorter_and_stay_on_their_pixels(tmp_path):
    row, column = np.mgrid[:40, :60]
    change = np.abs(np.hypot(row - 20, column - 20) - 12) < 4
    change[:, 42:] = np.random.default_rng(0).random((40, 18)) < 0.55
    run = run_with(tmp_path / "run", change)
    stairs, smooth = (
        [shape for _, shape in features(export(run, tmp_path / f"{n}.gpkg", smooth=n)["output"])]
        for n in (False, True)
    )
    for before, after in zip(stairs, smooth):
        assert after.IsValid() and before.Buffer(10).Contains(after)
        assert after.GetArea() > 0.6 * before.GetArea()
    assert smooth[0].GetArea() == pytest.approx(stairs[0].GetArea(), rel=0.01)
    assert smooth[0].Boundary().Length() == pytest.approx(2 * np.pi * 240, rel=0.04)
