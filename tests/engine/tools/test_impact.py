import csv
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import ogr

from comic_engine import Cancelled, InputError, Result
from comic_engine.grids.grid import Grid
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.impact.coverage import Coverage
from tests.support.corrections import outline, refine
from tests.support.runs import run_with
from tests.support.scenes import TRANSFORM, comic, snapshot, write
from tests.support.shapes import block, rows, shape, write_layer

#: Pixels of 10 m. Columns 10 to 20 changed, in two kinds, and those from 30 were not observed.
CHANGE, KINDS = np.zeros((2, 40, 40), np.uint8)
CHANGE[:, 10:20], CHANGE[:, 30:] = 1, 255
KINDS[:, 10:15], KINDS[:, 15:20] = 1, 2
HOUSES = {
    "hut in one wet pixel": (block(12.2, 3.2, 12.5, 3.5), 1, 0, "affected"),
    "hut on the shore": (block(9.7, 3.2, 10.1, 3.5), 0.25, 0, "affected"),
    "dry": (block(2, 2, 4, 4), 0, 0, "not affected"),
    "next to the water": (block(8, 25, 10, 27), 0, 0, "not affected"),
    "half under cloud": (block(29, 25, 31, 27), 0, 0.5, "not observed"),
    "over the edge": (block(16, 38, 18, 46), 0.25, 0.75, "affected"),
    "off the map": (block(60, 2, 61, 3), 0, 1, "not observed"),
}
ZONES = [(block(-5, -5, 70, 20), {"name": "=North"}), (block(-5, 20, 70, 50), {"name": "Süd"})]
near = lambda value: pytest.approx(value, rel=2e-3, abs=1e-6)  # noqa: E731  UTM's scale.


@pytest.fixture
def run(tmp_path):
    return run_with(tmp_path / "run", CHANGE, KINDS, ("Deep", "Shallow")).folder


@pytest.fixture
def houses(tmp_path):
    features = [(wkt, {"name": name, "fid": 7}) for name, (wkt, *_) in HOUSES.items()]
    return write_layer(tmp_path / "houses.shp", features, "EPSG:4326")


@pytest.fixture
def zones(tmp_path):
    return write_layer(tmp_path / "zones.gpkg", ZONES, "EPSG:3857")


def impact(run, **arguments):
    return run_task("impact", {"folder": run, "overwrite": True, **arguments})


def totals(path, unit):
    found = [row for row in rows(path, "totals") if row["unit"] == unit]
    return {
        (r["zone"], r["group"]): (r["affected"], r["not_affected"], r["not_observed"])
        for r in found
    }


@given(st.lists(st.tuples(st.floats(-3, 9), st.floats(-9, 3)), min_size=4, max_size=7))
def test_coverage_is_the_intersection_with_each_pixel(points):
    cloud = ogr.CreateGeometryFromWkt(f"MULTIPOINT({','.join(f'{x} {y}' for x, y in points)})")
    polygon, grid = cloud.ConvexHull().Buffer(0.5, 2).Difference(cloud.Buffer(0.3, 2)), Grid(5, 6)
    coverage = Coverage.of([bytes(polygon.ExportToWkb(ogr.wkbNDR))], grid, lambda _: None)

    def read(window):
        return np.arange(30).reshape(5, 6)[window.within(grid.whole)], np.ones(window.shape)

    found = coverage.tally(grid, read, 30, lambda _: None).reshape(5, 6)
    for (y, x), share in np.ndenumerate(found):
        ring = f"{x} {-y},{x + 1} {-y},{x + 1} {-y - 1},{x} {-y - 1},{x} {-y}"
        pixel = ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))")
        assert share == pytest.approx(polygon.Intersection(pixel).GetArea(), abs=1e-5)
    assert found.sum() + coverage.outside[0] == pytest.approx(polygon.GetArea(), abs=1e-4)


def test_the_command_gives_each_building_its_shares_and_counts_by_zone(
    run, houses, zones, tmp_path
):
    out, table = tmp_path / "hit.gpkg", tmp_path / "table.csv"
    done = comic(
        "impact", run, "--features", houses, "--zones", zones, "--out", out, "--table", table
    )
    assert json.loads(done.stdout)["summary"] == "houses: 3 of 7 affected, and 2 not observed."
    found = {row["name"]: row for row in rows(out)}
    for name, (_, *shares, state) in HOUSES.items():
        row = found[name]
        assert [row["changed_share"], row["unobserved_share"]] == near(shares)
        assert row["impact"] == state
    edge = found["over the edge"]
    assert (edge["fid"], edge["changed_area_m2"]) == (7, near(400))
    assert (edge["impact_class"], edge["impact_zone"]) == ("Shallow", "Süd")
    counts = {"(all)": (3, 2, 2), "=North": (2, 1, 1), "Süd": (1, 1, 1)}
    assert totals(out, "count") == {(zone, "(all)"): count for zone, count in counts.items()}
    with table.open(encoding="utf-8-sig") as file:
        north = list(csv.DictReader(file))[1]
    assert (north["zone"], north["affected: Deep"], north["affected: Shallow"]) == (
        "'=North",
        "2",
        "0",
    )


def test_a_feature_is_spared_only_if_what_was_not_observed_cannot_make_it_affected(
    run, houses, tmp_path
):
    impact(run, features=houses, min_share=0.6, out=tmp_path / "hit.geojson")
    states = [row["impact"] for row in rows(tmp_path / "hit.geojson")]
    assert states == ["affected", *["not affected"] * 4, *["not observed"] * 2]


def test_roads_are_cut_at_the_zones_and_totalled_by_type(run, zones, tmp_path):
    roads = [
        (shape("LINESTRING", (0, 5.5), (50, 5.5)), {"type": "main"}),
        (shape("LINESTRING", (12.5, 10), (12.5, 60)), {"type": "track"}),
        (shape("LINESTRING", (7, 30), (13, 38)), {"type": None}),
    ]
    out, file = tmp_path / "hit.gpkg", write_layer(tmp_path / "roads.gpkg", roads, "EPSG:3857")
    answer = impact(run, features=file, group_by="TYPE", zones=zones, out=out)
    assert answer["summary"].startswith("roads: 0.5 km of 1.1 km affected")
    assert [row["changed_length_m"] for row in rows(out)] == near([100, 300, 50])
    km = totals(out, "km")
    assert km["=North", "main"] == near((0.1, 0.2, 0.2))
    assert km["=North", "track"] == near((0.1, 0, 0))
    assert km["Süd", "(all)"] == near((0.25, 0.05, 0.1))
    assert km["(outside the zones)", "track"] == near((0, 0, 0.1))
    assert km["(all)", "(blank)"] == near((0.05, 0.05, 0))


def test_one_pixel_hits_a_province(tmp_path):
    run = run_with(tmp_path / "run", np.pad([[1]], 4)).folder
    province = write_layer(tmp_path / "province.gpkg", [(block(0, 0, 3000, 3000), {})])
    impact(run, features=province, out=tmp_path / "hit.gpkg")
    (row,) = rows(tmp_path / "hit.gpkg")
    assert (row["impact"], row["changed_share"] * 3000**2) == ("affected", near(1))


def test_many_points_from_a_table_fall_into_the_zones_that_hold_them(run, tmp_path):
    places = np.random.default_rng(0).uniform(0, 30, (400, 2))
    lines = [shape("POINT", place)[6:-1].replace(" ", ";") for place in places]
    (tmp_path / "villages.csv").write_text("\n".join(["x;y", *lines]))
    triangle = shape("POLYGON", (0, 0), (40, 40), (0, 40), (0, 0))
    zones = write_layer(tmp_path / "zones.geojson", [(triangle, {"id": 4})])
    impact(
        run,
        features=tmp_path / "villages.csv",
        zones=zones,
        zone_name="id",
        out=tmp_path / "o.gpkg",
    )
    assert rows(tmp_path / "o.gpkg")[0]["x"] == pytest.approx(TRANSFORM[0] + 10 * places[0, 0])
    x = places[places[:, 1] > places[:, 0], 0]
    wet = int(((x >= 10) & (x < 20)).sum())
    assert totals(tmp_path / "o.gpkg", "count")["4", "(all)"] == (wet, len(x) - wet, 0)


def test_zones_alone_give_their_own_changed_area(run, zones, tmp_path):
    impact(run, zones=zones, out=tmp_path / "hit.gpkg")
    assert totals(tmp_path / "hit.gpkg", "ha")["Süd", "(all)"] == near((2, 4, 16.5))


@pytest.mark.parametrize("size", [50, 5])
def test_people_are_added_up_from_a_coarser_or_finer_raster(size, run, zones, tmp_path):
    people = np.full((400 // size, 500 // size), size**2 / 100, np.float32)
    people[: 100 // size, : 150 // size] = -99
    place = TRANSFORM[0], size, 0, TRANSFORM[3], 0, -size
    file = write(tmp_path / "people.tif", people, transform=place, nodata=-99)
    impact(run, features=file, zones=zones, out=tmp_path / "table.gpkg")
    found = totals(tmp_path / "table.gpkg", "sum")
    assert found["=North", "(all)"] == near((150, 300, 400))
    assert found["(all)", "(all)"] == near((350, 700, 800))


def test_a_map_across_longitude_180_meets_both_ends_of_a_world_raster(tmp_path):
    place = {"transform": (179.985, 0.001, 0, 0, 0, -0.001), "crs": "EPSG:4326"}
    world = {"transform": (-180, 1, 0, 90, 0, -1), "crs": "EPSG:4326"}
    people = write(tmp_path / "world.tif", np.full((180, 360), 1e6, np.float32), **world)
    answer = impact(run_with(tmp_path / "run", CHANGE, **place).folder, features=people)
    assert answer["summary"] == "world: 400 of 1,600 affected, and 400 not observed."


def test_land_cover_is_split_by_class(run, tmp_path):
    cover = np.repeat(np.array([[40], [10], [0], [40]], np.uint8), 4, axis=1)
    place = TRANSFORM[0], 100, 0, TRANSFORM[3], 0, -100
    file = write(tmp_path / "cover.tif", cover, transform=place, nodata=0)
    answer = impact(run, features=file, table=tmp_path / "table.gpkg")
    assert "read as classes" in answer["warnings"][0]
    found = totals(tmp_path / "table.gpkg", "ha")
    assert (found["(all)", "40"], found["(all)", "10"]) == (near((2, 4, 2)), near((1, 2, 1)))


def test_odd_shapes_are_repaired_or_not_observed_and_no_field_is_lost(run, tmp_path):
    bow_tie = shape("POLYGON", (8, 0), (12, 4), (12, 0), (8, 4), (8, 0))
    flat = shape("POLYGON", (11, 1), (13, 1), (12, 1), (11, 1))
    both = f"GEOMETRYCOLLECTION({shape('POINT', (1, 1))},{block(11, 1, 12, 2)})"
    features = [(wkt, {"Impact": "mine"}) for wkt in (bow_tie, flat, both, None)]
    file = write_layer(tmp_path / "odd.gpkg", features)
    warnings = " ".join(impact(run, features=file, out=tmp_path / "hit.xlsx")["warnings"])
    assert all(text in warnings for text in ("2 invalid shapes", "1 feature with no", "impact_1"))
    found = [(r["impact_1"], r["changed_share"], r["impact"]) for r in rows(tmp_path / "hit.xlsx")]
    assert found == [
        ("mine", 0.5, "affected"),
        *[("mine", 1, "affected")] * 2,
        ("mine", 0, "not observed"),
    ]


def test_a_refusal_or_a_cancel_leaves_everything_as_it_was(run, houses, tmp_path):
    far = write_layer(tmp_path / "far.gpkg", [(block(90, 90, 99, 99), {})])
    empty = write_layer(tmp_path / "empty.gpkg", [])
    points = write_layer(tmp_path / "points.gpkg", [(shape("POINT", (1, 1)), {})])
    unmarked = write(tmp_path / "unmarked.tif", np.full((40, 40), -9999, np.float32))
    before = snapshot(tmp_path)
    for message, arguments in {
        "lies outside the map": {"features": far},
        "holds no shapes": {"features": empty},
        "does not exist": {"features": tmp_path / "gone.gpkg"},
        "holds no polygons": {"features": houses, "zones": points},
        "no field 'kind'. Its fields are: name, fid": {"features": houses, "group_by": "kind"},
        "Give 0 to 1": {"features": houses, "min_share": 50},
        "one of the inputs": {"features": houses, "out": houses},
        "Declare it as NoData": {"features": unmarked},
        "has no impact called": {"remove": "roads"},
        "Give a layer": {},
    }.items():
        with pytest.raises(InputError, match=message):
            impact(run, **{"out": tmp_path / "hit.gpkg", **arguments})
    stages = [""]
    with pytest.raises(Cancelled):
        job = {"folder": run, "features": houses, "out": tmp_path / "hit.gpkg"}
        run_task("impact", job, lambda p: stages.append(p.stage), lambda: "Writing" in stages[-1])
    assert snapshot(tmp_path) == before


def test_it_stays_with_the_run_follows_corrections_and_is_exported(clean_run, tmp_path):
    run = shutil.copytree(clean_run.folder, tmp_path / "run")
    house = write_layer(tmp_path / "house.gpkg", [(block(2, 2, 4, 4), {})])
    people = write(tmp_path / "people.tif", np.ones((5, 5), np.float32))
    for file in (house, house, people):
        impact(run, features=file)
    impact(run, features=house, name="other", keep=False)
    (tmp_path / "house.gpkg").unlink(), (tmp_path / "people.tif").unlink()
    refine(run, verdicts=[outline((0, 0, 9, 9), False)])
    assert impact(run)["summary"] == "house: 0 of 1 affected. people: 0 of 25 affected."
    copy = refine(run, out=tmp_path / "copy", verdicts=[outline((0, 0, 9, 9), True)]).folder
    shutil.rmtree(run)
    names = {kind.id: "Mud" for kind in Result.open(copy).run.kinds}
    assert refine(copy, names=names).run.impacts[1].overall[0].by_class == {"Mud": near(25)}
    run_task("export", {"folder": copy, "out": tmp_path / "out"})
    (row,) = rows(tmp_path / "out" / "impact-house.gpkg")
    assert (row["changed_share"], row["impact_class"]) == (1, "Mud")
    assert [row["layer"] for row in rows(tmp_path / "out" / "impact.csv")][1:] == [
        "house",
        "people",
    ]

    assert impact(copy, remove="house")["summary"] == "people: 25 of 25 affected."
    again = run_task("export", {"folder": copy, "out": tmp_path / "out", "overwrite": True})
    assert again["files"][0] == again["output"]
    assert again["warnings"][0].endswith("an older map: impact-house.gpkg.")
    (copy / Result.open(copy).run.impacts[0].files["coverage"]).write_text("damaged")
    answer = run_task("refine", {"folder": copy, "min_patch": 9})
    assert "'people' must be measured again" in answer["warnings"][0]
