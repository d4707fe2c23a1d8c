import csv
import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from comic_engine import InputError
from comic_engine.formats.spot_check import SpotCheck
from comic_engine.grids.grid import Window
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.spot_check.estimates import Interval, accuracy, share
from comic_engine.tools.spot_check.sampling import Ground, Lottery
from comic_engine.tools.spot_check.wording import changed_area, notes
from tests.support.runs import run_with
from tests.support.scenes import box, read, snapshot, write

MAPPED, ACTUAL = np.zeros((2, 100, 100), np.uint8)
MAPPED[20:50, 20:60] = ACTUAL[20:50, 30:75] = 1
MAPPED[90:] = 255
#: In hectares, as are the errors of `MAPPED`.
TRUE_AREA, WRONG, WHOLE = 13.5, 7.5, 90


@pytest.fixture
def run(tmp_path):
    return run_with(tmp_path / "run", MAPPED)


def spot_check(run, **arguments):
    return run_task("spot_check", {"folder": run.folder, **arguments})


def answer(run, count=None):
    """The true answers to the first points, saved in one step."""
    check = SpotCheck.open(run.folder)
    points = list(check.points)
    for index, point in enumerate(points[:count]):
        truth = "changed" if ACTUAL[point.row, point.column] else "unchanged"
        points[index] = replace(point, answer=truth)
    return check.update(run.folder, lambda stored: replace(stored, points=points))


def covers(interval, value):
    return interval["low"] <= value <= interval["high"]


def test_the_estimates_are_those_of_olofssons_worked_example():
    # Their table 8: deforestation against the three other classes, on 900,000 ha.
    weights = np.array([0.02, 0.015, 0.32, 0.645])
    found, asked = np.array([66, 0, 1, 2]), np.array([75, 75, 165, 325])
    assert share(weights, found, asked).value * 900_000 == pytest.approx(21_158, abs=1)
    sides = np.array([[0, 1], [1, 0], [1, 0], [1, 0]])
    measured = accuracy(*(values[:, None] * sides for values in (weights, found, asked)))
    assert (measured.users.value, measured.producers.value) == pytest.approx((0.88, 0.75), abs=5e-3)


def test_with_many_errors_the_interval_is_the_usual_one():
    weights, rates, asked = np.array([0.3, 0.7]), np.array([0.6, 0.3]), np.array([1000, 1000])
    error = np.sqrt(np.sum(weights**2 * rates * (1 - rates) / (asked - 1)))
    found = share(weights, rates * asked, asked)
    assert (found.low, found.high) == pytest.approx(0.39 + 1.96 * error * np.array([-1, 1]), 2e-3)


def test_intervals_cover_even_when_the_largest_stratum_seldom_shows_an_error():
    rng, sides = np.random.default_rng(0), np.array([[0, 1], [1, 0], [1, 0]])
    weights, rates = np.array([0.05, 0.15, 0.8]), np.array([0.9, 0.1, 0.02])
    asked, truth, covered = np.array([25, 25, 50]), weights @ rates, []
    for found in rng.binomial(asked, rates, (500, 3)):
        area = share(weights, found, asked)
        recall = accuracy(*(v[:, None] * sides for v in (weights, found, asked))).producers
        covered.append([area.low <= truth <= area.high, recall.low <= 0.045 / truth <= recall.high])
    assert np.mean(covered, axis=0).min() >= 0.93


def test_every_piece_of_ground_has_the_same_chance_across_windows():
    counts, areas = np.zeros(4), np.repeat([1.0, 2, 3, 4], 2000).reshape(4, 1, -1)
    for seed in range(40):
        lottery = Lottery(50, np.random.default_rng(seed))
        for left in (0, 500):
            window = Window(0, left, 4, 500 + 2 * left)
            lottery.add(Ground(window, np.zeros(window.shape), areas[:, 0, : window.columns]))
        counts += np.bincount([place.row for place in lottery.draw()], minlength=4)
    assert stats.chisquare(counts, 2000 * np.array([0.1, 0.2, 0.3, 0.4])).pvalue > 0.01


def test_points_are_distinct_valid_pixels_and_any_first_part_is_stratified(run):
    before = snapshot(run.folder)
    assert spot_check(run, points=100)["estimates"] is None
    points = SpotCheck.open(run.folder).points
    assert len({(point.row, point.column) for point in points}) == 100
    for point in points:
        assert MAPPED[point.row, point.column] == (point.stratum == 0)
        assert (point.x, point.y) == box(point.column + 0.5, 0, 0, point.row + 0.5)[:2]
    assert min(np.bincount([point.stratum for point in points[:20]])) >= 4
    after = snapshot(run.folder)
    assert set(after) - set(before) == {"spot_check.json", "spot_check.tif"}
    assert all(after[name] == content for name, content in before.items())


def test_answers_give_the_true_area_and_accuracy_within_their_intervals(run):
    spot_check(run, points=200)
    assert answer(run).next_open is None
    found = spot_check(run)
    estimates = found["estimates"]
    assert covers(estimates["changed_hectares"], TRUE_AREA)
    assert covers(estimates["overall_accuracy"], 1 - WRONG / WHOLE)
    assert covers(estimates["users_accuracy"], 9 / 12)
    assert covers(estimates["producers_accuracy"], 9 / TRUE_AREA)
    assert estimates["changed_hectares"]["high"] - estimates["changed_hectares"]["low"] < 10
    assert f"{estimates['changed_hectares']['value']:.1f} ha changed (95%" in found["summary"]
    assert (found["answered"], found["corrected_since"]) == (200, False)


@pytest.mark.parametrize(("mapped", "said"), [(1489, False), (1390, True)])
def test_the_map_is_called_low_only_below_the_interval_as_it_is_printed(mapped, said):
    area = Interval(2400, 1495, 4150)
    findings = SimpleNamespace(
        **{"enough": True, "corrected_since": False, "unsure": 0, "hectares": 1e4},
        changed_hectares=area,
        changed_share=area.times(1e-4),
        check=SimpleNamespace(points=[]),
        current=SimpleNamespace(sizes=np.array([[1e4 - mapped, mapped]])),
    )
    assert changed_area(findings)[1] == "1,400 to 4,200 ha"
    assert ("less change" in str(notes(findings))) == said


def test_unsure_skipped_and_open_points_are_told(run):
    spot_check(run, points=40)
    check = answer(run, 10)
    assert "10 of 40 points answered" in spot_check(run)["summary"]
    check = answer(run, 30).answered(run.folder, 3, "unsure").answered(run.folder, 5, None)
    found = spot_check(run)
    assert (found["answered"], found["unsure"], check.next_open) == (28, 1, 5)
    notes = " ".join(found["notes"])
    assert all(text in notes for text in ("1 point could not", "skipped", "29 of the 40"))


def test_change_that_is_added_where_no_point_could_lie_is_told(run):
    spot_check(run, points=40)
    answer(run)
    write(run.change, np.where(MAPPED == 255, 0, MAPPED), nodata=255)
    assert "leaves out" not in spot_check(run)["summary"]
    write(run.change, np.where(MAPPED == 255, 1, MAPPED), nodata=255)
    found = spot_check(run)
    assert found["corrected_since"]
    assert "leaves out change that was added under cloud" in found["summary"]


def test_a_correction_keeps_the_area_and_marks_the_new_accuracy(run):
    spot_check(run, points=100)
    answer(run)
    first = spot_check(run)["estimates"]
    write(run.change, MAPPED, nodata=255, options=["COMPRESS=LZW"])
    assert spot_check(run)["corrected_since"] is False
    write(run.change, np.where(MAPPED == 255, MAPPED, ACTUAL), nodata=255)
    found = spot_check(run)
    assert found["estimates"]["changed_hectares"] == first["changed_hectares"]
    assert found["estimates"]["overall_accuracy"]["value"] > 0.98
    assert found["estimates"]["users_accuracy"]["value"] == pytest.approx(1)
    assert found["corrected_since"]
    assert "corrected after the points were drawn" in found["notes"][0]


def test_more_points_keep_the_answers_and_a_restart_drops_them(run):
    spot_check(run, points=30)
    first = answer(run)
    write(run.change, np.where(MAPPED == 255, MAPPED, ACTUAL), nodata=255)
    assert spot_check(run, points=60)["answered"] == spot_check(run, points=30)["answered"] == 30
    points = SpotCheck.open(run.folder).points
    assert points[:30] == first.points
    assert len({(point.row, point.column) for point in points}) == 60
    assert all(MAPPED[point.row, point.column] == (point.stratum == 0) for point in points)
    fresh = spot_check(run, restart=True)
    assert (fresh["points"], fresh["answered"], fresh["corrected_since"]) == (100, 0, False)
    with pytest.raises(InputError, match="replaced by another"):
        first.answered(run.folder, 0, "changed")


def test_a_refused_output_costs_no_answers(run, tmp_path):
    spot_check(run, points=30, out=tmp_path / "points.kml")
    answer(run, 5)
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="already exists"):
        spot_check(run, restart=True, out=tmp_path / "points.kml")
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("ending", ["gpkg", "shp", "kml", "geojson", "xlsx"])
def test_answers_survive_a_trip_through_each_format(ending, run, tmp_path):
    spot_check(run, points=30)
    answered = answer(run, 25)
    spot_check(run, out=tmp_path / f"points.{ending}")
    assert spot_check(run, points=30, restart=True)["answered"] == 0
    spot_check(run, answers=tmp_path / f"points.{ending}")
    assert SpotCheck.open(run.folder) == answered


@pytest.mark.parametrize("changed", [0, 3, 1600])
def test_a_map_with_an_empty_or_tiny_stratum_still_gets_all_its_points(changed, tmp_path):
    run = run_with(tmp_path / "run", np.arange(1600).reshape(40, 40) < changed, transform=None)
    assert spot_check(run, points=50)["points"] == 50
    check = SpotCheck.open(run.folder)
    for index in range(50):
        check.answered(run.folder, index, "unchanged")
    estimates = spot_check(run)["estimates"]
    assert estimates["changed_hectares"] is estimates["producers_accuracy"] is None
    assert estimates["changed_share"]["value"] == 0 < estimates["changed_share"]["high"] < 0.1
    assert (estimates["users_accuracy"] is None) == (changed == 0)


def test_a_new_detection_in_the_folder_does_not_inherit_the_answers(run):
    spot_check(run, points=30)
    (run.folder / "run.json").write_text(json.dumps({**run.record, "created": "2031-01-01"}))
    assert SpotCheck.open(run.folder) is None
    with pytest.raises(InputError, match="no spot check yet"):
        spot_check(run)


@pytest.mark.parametrize("damage", [lambda t: t[:99], lambda t: t.replace("null", '"maybe"')])
def test_a_damaged_spot_check_is_refused_until_it_is_restarted(damage, run):
    spot_check(run, points=30)
    path = run.folder / "spot_check.json"
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match="damaged"):
        spot_check(run, points=30)
    assert spot_check(run, points=30, restart=True)["points"] == 30


@pytest.mark.parametrize("place", [{}, {"transform": None}])
def test_points_go_out_as_a_table_and_come_back_answered_in_any_order(place, tmp_path):
    run, sheet = run_with(tmp_path / "run", MAPPED, **place), tmp_path / "points.csv"
    spot_check(run, points=40, out=sheet)
    with pytest.raises(InputError, match="holds no answers"):
        spot_check(run, answers=sheet)
    header, *rows = csv.reader(sheet.read_text(encoding="utf-8-sig").splitlines())
    points = SpotCheck.open(run.folder).points
    truth = [bool(ACTUAL[point.row, point.column]) for point in points]
    filled = [[*row[:3], "Yes" if changed else "no"] for row, changed in zip(rows, truth)]
    sheet.write_text("\n".join(map(";".join, [header, *reversed(filled)])).replace(".", ","))
    assert spot_check(run, answers=sheet)["answered"] == 40
    assert [point.answer == "changed" for point in SpotCheck.open(run.folder).points] == truth
    spot_check(run, restart=True, seed=1)
    with pytest.raises(InputError, match="do not lie on this spot check's points"):
        spot_check(run, answers=sheet)
    assert np.array_equal(read(run.change), MAPPED)
