"""The classes of each target, and ground that was not observed, on evidence that is given."""

import re
import shutil

import numpy as np
import pytest
from osgeo import gdal

import comic_engine
from comic_engine import InputError, Options
from comic_engine.interfaces.tasks import run_task
from comic_engine.methods.suitability import Offered, target_doubts
from comic_engine.tools.example_scene import FIRE_BANDS, generate_fire
from tests.support.corrections import place, point, refine
from tests.support.evidence import (
    CLOUD,
    FAINT,
    FLOOD,
    HIDDEN,
    POOL,
    RIVER,
    SIZE,
    detect_flood,
    detect_with,
    mask,
)
from tests.support.scenes import box, read, write, write_polygon

#: Of forest, in `FIRE_BANDS`.
GREEN = (300, 600, 400, 3000, 1400, 1000)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return detect_flood(tmp_path_factory.mktemp("flood"), target="flood")


@pytest.fixture
def run(first, tmp_path):
    return shutil.copytree(first.folder, tmp_path / "run")


def classes(result):
    kinds = read(result.path("kinds"))
    return {kind.name: kinds == kind.id for kind in result.run.kinds if kind.pixels}


def assert_classes(result, expected):
    found = classes(result)
    assert found.keys() == expected.keys()
    assert [name for name in expected if not np.array_equal(found[name], expected[name])] == []


def why(folder, pixel):
    x, y = place(pixel)
    return run_task("explain", {"folder": folder, "x": x, "y": y})["sentence"]


def test_a_flood_has_its_classes_and_only_one_counts(first):
    expected = {
        "Flooded": mask(FLOOD),
        "Possibly flooded": mask(FAINT, POOL),
        "Permanent water": mask(RIVER),
        "Not observed": HIDDEN,
    }
    assert_classes(first, expected)
    assert np.array_equal(read(first.change), np.where(HIDDEN, 255, mask(FLOOD)))
    outcome = first.run.result
    assert (outcome.valid_pixels, outcome.unobserved_pixels) == ((~HIDDEN).sum(), HIDDEN.sum())
    assert first.summary.startswith("9.0 ha flooded, 11.8% of the area. 16.0 ha not observed")
    assert why(first.folder, (40, 5)).startswith("Not observed")
    assert "cloud hides this place" in why(first.folder, (55, 15))
    assert "“Permanent water”" in why(first.folder, (5, 82))


def test_a_tick_counts_a_class_or_brings_hidden_ground_back(run, first):
    result = refine(run, keep=[1, 2])
    assert np.array_equal(read(result.change), np.where(HIDDEN, 255, mask(FLOOD, FAINT, POOL)))
    assert [kind.colour for kind in result.run.kinds] == [kind.colour for kind in first.run.kinds]
    result = refine(run, keep=[1, 9])
    assert np.array_equal(read(result.change), mask(FLOOD))
    assert (result.run.result.valid_pixels, result.run.result.unobserved_pixels) == (SIZE**2, 0)
    assert "not observed" not in result.summary
    assert refine(run, reset=True).run.kinds == first.run.kinds


def test_an_unticked_class_is_not_drawn(run):
    style = refine(run, keep=[2]).path("kinds").with_suffix(".qml").read_text()
    drawn = re.findall(r'alpha="[1-9]\d*" label="([^"]*)"', style)
    assert drawn == ["Possibly flooded", "Permanent water (not counted)", "Not observed"]


def test_a_copy_without_the_hidden_folder_still_returns_to_its_first_map(run, first):
    refine(run, threshold=-2, examples=[point((40, 5), True)])
    shutil.rmtree(run / ".comic")
    assert np.array_equal(read(refine(run, reset=True).change), read(first.change))

    refine(run, keep=[2])
    shutil.rmtree(run / ".comic")
    write(run / "difference.tif", np.zeros((SIZE, SIZE), np.float32))
    with pytest.raises(InputError, match="hidden folder '.comic'.*whole folder"):
        refine(run, reset=True)


def test_without_a_target_what_was_no_cloud_is_change(tmp_path):
    result, hidden = detect_flood(tmp_path), mask(CLOUD) & ~mask(FLOOD)
    assert np.array_equal(read(result.change) == 255, hidden)
    kept = [kind.id for kind in result.run.kinds if kind.kept]
    assert np.array_equal(read(refine(result.folder, keep=[*kept, 9]).change), mask(FLOOD, CLOUD))


def test_the_boxes_stay_true_under_any_threshold(run, tmp_path):
    assert np.array_equal(classes(refine(run, threshold=-2))["Flooded"], mask(FLOOD, FAINT))
    assert_classes(refine(run, threshold=-6), {"Flooded": ~HIDDEN, "Not observed": HIDDEN})
    answer = run_task("threshold", {"difference": run, "threshold": -6, "out": tmp_path / "t.tif"})
    assert np.array_equal(read(answer["output"]), np.where(HIDDEN, 255, 1))
    result = refine(run, threshold=5)
    assert np.array_equal(classes(result)["Possibly flooded"], mask(FLOOD, FAINT, POOL))
    assert result.run.result.changed_pixels == 0


def test_marks_are_obeyed_under_cloud_and_join_the_class_that_counts(run):
    marks = [point((40, 5), True), point((65, 35), False), point((5, 50), True)]
    result = refine(run, examples=[*marks, point((5, 5), False)])
    change = read(result.change)
    assert [change[pixel] for pixel in ((40, 5), (65, 35), (5, 50), (5, 5))] == [1, 0, 1, 0]
    assert np.array_equal(classes(result)["Flooded"], change == 1)
    assert result.run.result.unobserved_pixels == (change == 255).sum() > HIDDEN.sum() / 2


def test_hiding_ground_gains_no_accuracy(first, tmp_path):
    reference = write(tmp_path / "truth.tif", mask(FLOOD, CLOUD).astype(np.uint8))
    for change in (first.folder, first.change):
        answer = run_task("accuracy", {"change": change, "reference": reference})
        assert answer["false_negatives"] == (mask(CLOUD) & ~mask(FLOOD)).sum()


def test_hidden_ground_is_in_no_figure_and_every_class_is_handed_on(run, tmp_path):
    farm = write_polygon(tmp_path / "farm.gpkg", box(20, 20, 30, 40))
    run_task("impact", {"folder": run, "features": farm, "out": tmp_path / "hit.gpkg"})
    package = gdal.OpenEx(str(tmp_path / "hit.gpkg"))
    feature = package.GetLayer(0).GetNextFeature()
    assert (feature["changed_share"], feature["unobserved_share"]) == pytest.approx((0.5, 0.5))
    run_task("spot_check", {"folder": run, "points": 30})
    assert np.array_equal(read(run / "spot_check.tif") == 255, HIDDEN)

    run_task("export", {"folder": run, "out": tmp_path / "out"})
    assert np.array_equal(read(tmp_path / "out" / "classes.tif"), read(run / "kinds.tif"))
    run_task("report", {"folder": run})
    printed = run_task("print_data", {"folder": run, "out": tmp_path / "print", "view": False})
    assert np.array_equal(read(printed["map"]), np.where(HIDDEN, 255, read(run / "kinds.tif")))
    texts = [(run / "report.html").read_text("utf-8"), (tmp_path / "out/classes.qml").read_text()]
    for text in (*texts, str(printed["legend"])):
        assert "Permanent water (not counted)" in text
        assert "#1f78ff" in text


def named_pair(folder, after_by_row, convert=lambda values: values, names=FIRE_BANDS):
    """Each spectrum replaces ten rows of forest, which have then changed."""
    before, after, _ = generate_fire(SIZE)
    odds = np.full((SIZE, SIZE), -5)
    for row, (old, new) in enumerate(after_by_row):
        part = np.s_[10 * row : 10 * row + 10, :20]
        before[(..., *part)], after[(..., *part)] = np.reshape([old, new], (2, -1, 1, 1))
        odds[part] = 4
    paths = [write(folder / f"{n}.tif", convert(v)) for n, v in (("a", before), ("b", after))]
    for path in paths:
        dataset = gdal.Open(str(path), gdal.GA_Update)
        for number, name in enumerate(names, 1):
            dataset.GetRasterBand(number).SetDescription(name)
        del dataset
    return paths, odds


def names_by_row(result, count):
    kinds, names = read(result.path("kinds")), {kind.id: kind.name for kind in result.run.kinds}
    return [names[kinds[10 * row + 5, 10]] for row in range(count)]


@pytest.mark.parametrize(
    ("convert", "graded"),
    [
        (lambda values: values, True),
        (lambda values: (values / 1e4).astype(np.float32), True),
        (lambda values: np.where(np.arange(SIZE) < 90, values + 1000, values // 8 + 900), False),
        (lambda values: (values // 20).astype(np.uint8), False),
    ],
)
def test_a_burn_has_a_severity_only_from_reflectance(convert, graded, tmp_path):
    ratios = 0.5 - np.array([0.26, 0.28, 0.43, 0.45, 0.65, 0.67])
    burns = [(GREEN, (400, 500, 500, 1500 * (1 + r), 1500, 1500 * (1 - r))) for r in ratios]
    pair, odds = named_pair(tmp_path, burns, convert)
    result = detect_with(pair, tmp_path / "run", odds, target="fire")
    levels = "low", *["moderate-low"] * 2, *["moderate-high"] * 2, "high"
    assert names_by_row(result, 6) == [
        f"Burnt, {x} severity" if graded else "Burnt" for x in levels
    ]
    assert not result.warnings


def test_any_change_is_named_where_the_bands_are(tmp_path):
    water, soil = (500, 600, 400, 200, 100, 80), (1000, 1400, 1800, 2400, 3200, 2800)
    cases = {
        "New water": (GREEN, water),
        "Water gone": (water, soil),
        "Vegetation lost": (GREEN, soil),
        "Vegetation gained": (soil, GREEN),
        "Burnt": (GREEN, (400, 450, 500, 900, 1600, 1700)),
        "Newly bright": (soil, (3000, 3200, 3300, 4000, 4000, 3800)),
        "Other change": (soil, np.multiply(soil, 0.6)),
    }
    mud = 300, 450, 680, 900, 1300, 1100
    pair, odds = named_pair(tmp_path, [*cases.values(), ((300, 600, 550, 3000, 1400, 1000), mud)])
    wet = [np.s_[10:20, :20]], [np.s_[:10, :20]]
    result = detect_with(pair, tmp_path / "run", odds, water=wet)
    assert names_by_row(result, 8) == [*cases, "Vegetation lost"]


def test_images_that_cannot_show_the_target_are_warned_of_before_and_after(tmp_path):
    pair, odds = named_pair(tmp_path, [(GREEN, GREEN)], lambda v: v[:3], FIRE_BANDS[:3])
    given = {"pre": pair[0], "post": pair[1]}
    assert run_task("inspect", {**given, "options": {}})["warnings"] == []
    (warning,) = run_task("inspect", {**given, "options": {"target": "fire"}})["warnings"]
    assert warning.startswith("Without infrared")
    told = []
    result = detect_with(pair, tmp_path / "run", odds, progress=told.append, target="fire")
    assert next(p.fraction for p in told if p.message == f"Warning: {warning}") < 0.9
    assert warning in result.warnings
    assert warning in result.run.result.doubts
    assert result.run.result.reliability != "high"


def test_radar_without_a_name_is_recognised_before_the_run(pair):
    given = {"pre": pair[0], "post": pair[1], "options": {"target": "vegetation"}}
    assert run_task("inspect", given)["warnings"][0].startswith("Radar shows lost vegetation")


RADAR, UNNAMED = Offered(True, ["vv"]), Offered(False, [None] * 3)


@pytest.mark.parametrize(
    ("target", "before", "after", "grades"),
    [
        ("fire", RADAR, RADAR, ["low"]),
        ("fire", UNNAMED, UNNAMED, ["medium"]),
        ("fire", RADAR, Offered(False, FIRE_BANDS), []),
        ("vegetation", RADAR, RADAR, ["medium"]),
        ("vegetation", UNNAMED, UNNAMED, []),
        ("flood", UNNAMED, RADAR, []),
    ],
)
def test_the_grade_that_the_sensors_allow(target, before, after, grades):
    assert [grade for grade, _ in target_doubts(target, before, after)] == grades


def test_the_fire_example_is_mapped_by_severity_and_its_model_keeps_its_target(tmp_path):
    files = run_task("example", {"out": tmp_path / "example", "event": "fire"})
    pair, part = (files["pre"], files["post"]), {"extent": box(20, 200, 212, 392)}
    result = comic_engine.detect(*pair, tmp_path / "run", Options(target="fire", **part))
    burnt = read(files["reference"])[200:392, 20:212]
    assert burnt[classes(result)["Burnt, high severity"]].mean() > 0.99
    again = comic_engine.detect(*pair, tmp_path / "b", Options(model=result.path("model"), **part))
    assert " ha burnt" in again.summary
    assert again.run.kinds == result.run.kinds
