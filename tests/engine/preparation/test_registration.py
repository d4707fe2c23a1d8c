"""Shifts, turns and scale errors between two sensors are found, removed and recorded."""

import numpy as np
import pytest
from osgeo import gdal

from comic_engine import Options
from comic_engine.detection.registering import bring_into_register, recorded_moves
from comic_engine.detection.reopening import reopen_job
from comic_engine.detection.scoring import score_window
from comic_engine.formats.model import Model
from comic_engine.formats.record import Shifts
from comic_engine.preparation.edge_fields import warped
from comic_engine.preparation.matching import match_images
from comic_engine.progress import Monitor
from comic_engine.rasters.scene import lay_out
from comic_engine.tools.example_scene import TRANSFORM
from tests.support import products
from tests.support.opening import opened
from tests.support.scenes import ROOT, SIZE, example, kappa, on_scene_grid, read, write

EVERYWHERE = np.ones((SIZE, SIZE), bool)
X, _, _, Y, _, _ = TRANSFORM


def distortion(columns=0, rows=0, degrees=0, scale=1, size=SIZE):
    cosine, sine = scale * np.cos(np.radians(degrees)), scale * np.sin(np.radians(degrees))
    matrix = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    matrix[:2, 2] = (columns, rows) + (np.eye(2) - matrix[:2, :2]) @ np.full(2, size / 2)
    return matrix


def distorted(values, matrix):
    return warped(values, np.linalg.inv(matrix), values.shape[-2:])


def off_by(columns, rows):
    return X + 10 * columns, 10, 0, Y - 10 * rows, 0, -10


def in_register(pre, post, **options):
    return bring_into_register(opened(pre, post, **options), Options(**options), lambda: None)


@pytest.mark.parametrize(
    "fault", [(0, 0), (3, -2), (-19, 19), (0, 0, 3), (12, -7, -4.5, 1.04), (5, 9, 1, 0.95)]
)
def test_a_fault_is_measured_to_within_a_pixel(fault, scene):
    matrix = distortion(*fault)
    post = distorted(scene.radar, matrix), distorted(EVERYWHERE, matrix)
    match = match_images((scene.optical, EVERYWHERE), post)
    corners = np.array([(x, y, 1) for x in (20, 170) for y in (20, 170)]).T
    assert match.found
    assert np.abs((match.matrix - matrix) @ corners).max() < 1


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_different_places_do_not_match(seed, scene):
    assert not match_images(
        (scene.optical, EVERYWHERE), (example(seed=seed).radar, EVERYWHERE)
    ).found


def test_an_aligned_pair_is_left_alone(clean_run):
    assert clean_run.run.shift == Shifts([0, 0], [0, 0], matched=True)
    assert not [warning for warning in clean_run.warnings if "regist" in warning]


def test_a_wrong_origin_gives_the_clean_pairs_map(tmp_path, scene, clean_run, detect):
    result = detect(post=write(tmp_path / "s.tif", scene.radar, transform=off_by(18, -5)))
    assert gdal.Open(str(result.change)).GetGeoTransform() == TRANSFORM
    assert np.array_equal(read(result.change), read(clean_run.change))
    shift = result.run.shift
    assert (shift.found, shift.removed, shift.moved) == ([-5, 18], [-5, 18], "post")
    assert shift.transform == pytest.approx([180, 1, 0, 50, 0, 1], abs=1e-6)
    assert "19 pixels. The after image was moved" in result.warnings[0]
    assert "Moved by 19 pixels" in result.run.inputs.post.steps[0]


def test_a_turned_image_maps_like_the_clean_pair_and_reopens(tmp_path, scene, clean_run, detect):
    turned = distorted(scene.optical, distortion(6, 0, 3, 1.02))
    result = detect(pre=write(tmp_path / "t.tif", turned, nodata=0), in_place="post")
    change = on_scene_grid(result.change)
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05
    assert (result.run.shift.moved, round(result.run.shift.degrees)) == ("pre", -3)
    job = reopen_job(result, Monitor())
    again = score_window(job, job.scene.layout.grid.whole)["difference"]
    assert np.allclose(again, read(result.difference), atol=1e-3, equal_nan=True)


@pytest.mark.parametrize(
    ("options", "moved", "origin"),
    [
        ({"in_place": "pre"}, "post", (0, 0)),
        ({"in_place": "post"}, "pre", (8, 0)),
        ({"in_place": "both"}, None, (8, 0)),
        ({"method": "c3d"}, None, (8, 0)),
        ({"method": "c3d", "in_place": "pre"}, "post", (0, 0)),
    ],
)
def test_the_user_names_the_image_that_stays(options, moved, origin, tmp_path, pair, scene):
    post = write(tmp_path / "s.tif", scene.radar, transform=off_by(8, 0))
    placed, shifts = in_register(pair[0], post, **options)
    assert (shifts.found, shifts.moved) == ([0, 8], moved)
    assert placed.layout.grid.transform == off_by(*origin)
    assert placed.layout.grid.columns == (SIZE if moved else SIZE - 8)
    assert ("--in-place" in placed.warnings[0]) == (moved is None)


def test_an_unrectified_scene_is_the_one_to_move(tmp_path, scene):
    post = write(tmp_path / "s.tif", scene.optical, transform=off_by(0, 7))
    placed, shifts = in_register(products.sentinel1(tmp_path, scene), post)
    assert (shifts.moved, placed.layout.grid.transform) == ("pre", off_by(0, 7))


def test_plain_images_keep_their_size(tmp_path, scene):
    pre = write(tmp_path / "a.tif", scene.optical, transform=None)
    post = write(tmp_path / "b.tif", np.roll(scene.radar, 9, axis=1), transform=None)
    placed, shifts = in_register(pre, post)
    values, valid = placed.post.read(placed.layout.grid.whole)
    assert (shifts.removed, placed.layout.grid.georeferenced) == ([9, 0], False)
    assert np.array_equal(values[:, :-9], scene.radar[:, :-9]) and not valid[-9:].any()


def test_no_match_brings_a_warning_and_moves_nothing(tmp_path, pair):
    placed, shifts = in_register(pair[0], write(tmp_path / "o.tif", example(seed=1).radar))
    assert shifts == Shifts([0, 0], [0, 0], matched=False)
    assert "No match was found" in placed.warnings[0]


def test_a_large_scene_is_matched_to_the_pixel(tmp_path):
    strips = [example(size=384, seed=seed) for seed in range(6)]
    pre, post = (
        np.concatenate([getattr(strip, name) for strip in strips], axis=2)
        for name in ("optical", "radar")
    )
    paths = (
        write(tmp_path / "a.tif", pre),
        write(tmp_path / "b.tif", post, transform=off_by(211, 13)),
    )
    assert in_register(*paths)[1].removed == [13, 211]


def test_a_run_of_format_1_had_each_image_moved_half_way(pair):
    grid = lay_out(*pair, Options()).grid
    moves = recorded_moves(Shifts([0, 5], [0, 5]), grid)
    assert [grid.moved(moves[side]).offset_in(grid) for side in ("pre", "post")] == [
        (0, -2),
        (0, 3),
    ]


@pytest.mark.parametrize(("method", "removed"), [("adaptive", [0, 4]), ("its", [0, 0])])
def test_a_model_of_the_first_release_moves_images_as_it_did(
    method, removed, tmp_path, pair, scene
):
    saved = Model.load(ROOT / "tests" / "released" / "format-1" / f"{method}.npz", to_score=False)
    post = write(tmp_path / "s.tif", scene.radar, transform=off_by(4, 0))
    unmoved = opened(pair[0], post)
    _, shifts = bring_into_register(unmoved, Options(method=method), lambda: None, saved)
    assert (shifts.found, shifts.removed, shifts.moved) == ([0, 4], removed, None)
