import numpy as np
import pytest
from osgeo import ogr
from sklearn import metrics

from comic_engine import InputError
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.metrics import Confusion
from tests.support.scenes import box, read, write, write_polygon

MAPPED, ACTUAL = np.zeros((2, 40, 40), np.uint8)
MAPPED[10:20, 10:20] = ACTUAL[10:20, 14:26] = 1
COUNTS = ("true_positives", "false_positives", "false_negatives", "true_negatives")


def features(path):
    package = ogr.Open(str(path))
    return [
        (feature.items(), feature.geometry().Clone()) for feature in package.GetLayer("patches")
    ]


def test_measures_match_scikit_learn():
    mapped, actual = MAPPED.ravel() == 1, ACTUAL.ravel() == 1
    assert Confusion.of(mapped, actual).measures() == pytest.approx(
        {
            "kappa": metrics.cohen_kappa_score(actual, mapped),
            "f_measure": metrics.f1_score(actual, mapped),
            "accuracy": metrics.accuracy_score(actual, mapped),
            "precision": metrics.precision_score(actual, mapped),
            "recall": metrics.recall_score(actual, mapped),
        }
    )


def unlabelled_top(value):
    return np.where(np.arange(40)[:, None] < 5, value, ACTUAL).astype(np.uint8)


REFERENCES = {
    "0 and 1": (lambda p: write(p, ACTUAL), 1440),
    "0 and 255": (lambda p: write(p, ACTUAL * 255), 1440),
    "0 declared as NoData": (lambda p: write(p, ACTUAL, nodata=0), 1440),
    "NoData": (lambda p: write(p, unlabelled_top(9), nodata=9), 1240),
    "255 beside 1": (lambda p: write(p, unlabelled_top(255)), 1240),
    "not georeferenced": (lambda p: write(p, ACTUAL, transform=None), 1440),
    "finer": (
        lambda p: write(p, ACTUAL.repeat(2, 0).repeat(2, 1), transform=(5e5, 5, 0, 5e6, 0, -5)),
        1440,
    ),
    "polygons": (
        lambda p: write_polygon(p.with_suffix(".gpkg"), box(14, 10, 26, 20), crs="EPSG:4326"),
        1440,
    ),
}


@pytest.mark.parametrize("form", REFERENCES)
def test_accuracy_reads_every_form_of_reference(form, tmp_path):
    make, true_negatives = REFERENCES[form]
    maps = {"change": write(tmp_path / "c.tif", MAPPED), "reference": make(tmp_path / "r.tif")}
    answer = run_task("accuracy", {**maps, "out": str(tmp_path / "agreement.tif")})
    assert [answer[name] for name in COUNTS] == [60, 40, 60, true_negatives]
    assert np.bincount(read(answer["output"]).ravel())[:4].tolist() == [true_negatives, 60, 60, 40]


def test_accuracy_refuses_what_it_would_have_to_guess(tmp_path, clean_run):
    change = write(tmp_path / "c.tif", MAPPED)
    for maps, cause in (
        ((change, write(tmp_path / "a.tif", ACTUAL + 1)), "holds the value 2"),
        (
            (change, write(tmp_path / "b.tif", ACTUAL, transform=(6e5, 10, 0, 5e6, 0, -10))),
            "labels none",
        ),
        ((clean_run.difference, change), "threshold this one first"),
    ):
        with pytest.raises(InputError, match=cause):
            run_task("accuracy", dict(zip(("change", "reference"), maps)))


def test_the_recorded_threshold_gives_the_runs_own_map(clean_run, tmp_path):
    answer = run_task("threshold", {"difference": clean_run.difference, "out": tmp_path / "c.tif"})
    assert np.array_equal(read(answer["output"]), read(clean_run.change))
    assert answer["changed_hectares"] == pytest.approx(
        clean_run.record["result"]["changed_hectares"]
    )


def test_a_minimum_patch_drops_specks_and_keeps_holes_and_nodata(tmp_path):
    values = MAPPED.astype(np.float32)
    values[15, 15], values[30, 30], values[0, 0] = 0, 1, np.nan
    given = {
        "difference": write(tmp_path / "d.tif", values),
        "out": tmp_path / "c.tif",
        "min_patch": 2,
    }
    with pytest.raises(InputError, match="records no threshold"):
        run_task("threshold", given)
    change = read(run_task("threshold", {**given, "threshold": 0.5})["output"])
    assert (change[15, 15], change[30, 30], change[0, 0], (change == 1).sum()) == (0, 0, 255, 99)


def test_polygons_carry_area_and_mean_evidence(tmp_path):
    change = MAPPED.copy()
    change[30:32, 30:33] = 1
    write(tmp_path / "difference.tif", np.indices(change.shape, np.float32)[0])
    run_task("polygons", {"change": write(tmp_path / "c.tif", change), "out": tmp_path / "p.gpkg"})
    found = sorted(features(tmp_path / "p.gpkg"), key=lambda feature: feature[0]["pixels"])
    assert [(f["pixels"], f["mean_evidence"]) for f, _ in found] == [(6, 30.5), (100, 14.5)]
    left, bottom, right, top = box(10, 10, 20, 20)
    assert found[1][1].GetEnvelope() == (left, right, bottom, top)


def zone_area(south, north, degrees):
    """The closed form for a cell of longitude and latitude on WGS 84."""
    a, f = 6378137, 1 / 298.257223563
    e, sine = np.sqrt(f * (2 - f)), np.sin(np.radians([south, north]))
    q = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
    return np.radians(degrees) * a**2 * (1 - e**2) / 2 * (q[1] - q[0])


@pytest.mark.parametrize(
    ("crs", "transform", "expected"),
    [
        ("EPSG:4326", (10, 0.01, 0, 70, 0, -0.01), zone_area(69.8, 69.9, 0.1)),
        ("EPSG:4326", (179.985, 0.001, 0, -50, 0, -0.001), zone_area(-50.02, -50.01, 0.01)),
        (
            "EPSG:3857",
            (0, 100, 0, 9e6, 0, -100),
            zone_area(
                *np.degrees(np.arctan(np.sinh(np.array([8998e3, 8999e3]) / 6378137))),
                1e3 / 111319.4908,
            ),
        ),
    ],
)
def test_areas_are_right_on_the_ellipsoid(crs, transform, expected, tmp_path):
    change = write(tmp_path / "c.tif", MAPPED, transform=transform, crs=crs)
    run_task("polygons", {"change": change, "out": tmp_path / "p.gpkg"})
    assert features(tmp_path / "p.gpkg")[0][0]["area_m2"] == pytest.approx(expected, rel=1e-4)


def test_a_map_without_change_gives_an_empty_layer(tmp_path):
    run_task(
        "polygons", {"change": write(tmp_path / "c.tif", MAPPED * 0), "out": tmp_path / "p.gpkg"}
    )
    assert features(tmp_path / "p.gpkg") == []
