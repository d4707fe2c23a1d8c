"""What kinds, examples, verdicts and a minimum patch do to the map."""

import json
import shutil

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from scipy import ndimage

import comic_engine
from comic_engine import InputError, Options, Result
from comic_engine.interfaces.tasks import run_task
from comic_engine.rasters import maps
from comic_engine.tools.example_scene import CRS, generate
from tests.support.corrections import deepest, outline, place, point, refine
from tests.support.evidence import scored_as
from tests.support.scenes import box, kappa, read, write, write_pair, write_polygon

SIZE = 256
DECOY = np.s_[170:215, 15:60], np.s_[15:50, 190:240]


@pytest.fixture(scope="module")
def scene():
    """A flood, and two blocks that turned bright: change to the method, but not to this analyst."""
    scene = generate(SIZE, seed=3)
    for block in DECOY:
        scene.radar[0][block] = (
            1.5 * np.random.default_rng(0).gamma(5, 1 / 5, scene.radar[0][block].shape) ** 0.5
        )
        scene.optical[(..., *block)] = (
            scene.optical[:, 128, 5][:, None, None] + scene.optical[(..., *block)] // 20
        )
    return scene


@pytest.fixture(scope="module")
def pair(tmp_path_factory, scene):
    return write_pair(tmp_path_factory.mktemp("decoys"), scene)


@pytest.fixture(scope="module")
def detect_decoys(tmp_path_factory, pair, scene):
    """With the same mistaken evidence, whatever the method would make of this scene."""
    found = scene.changed.astype(np.float32)
    for block in DECOY:
        found[block] = 1
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=found.shape), 2)
    odds = (13 * ndimage.gaussian_filter(found, 1) - 6.5 + 8 * noise).astype(np.float32)

    def run(**options):
        with scored_as(odds):
            return comic_engine.detect(*pair, tmp_path_factory.mktemp("run"), Options(**options))

    return run


@pytest.fixture(scope="module")
def first(detect_decoys):
    return detect_decoys()


@pytest.fixture
def run(first, tmp_path):
    return shutil.copytree(first.folder, tmp_path / "run")


def why(folder, pixel):
    x, y = place(pixel)
    return run_task("explain", {"folder": folder, "x": x, "y": y})["sentence"]


def patch(folder, pixel):
    x, y = place(pixel)
    return run_task("patch", {"folder": folder, "x": x, "y": y})


def test_the_kept_kinds_are_the_map_and_the_record_counts_them(first):
    kinds, listed = read(first.path("kinds")), first.run.kinds
    assert kinds.dtype == np.uint8
    assert set(np.unique(kinds)) == {0, *(kind.id for kind in listed)} <= set(range(9))
    assert np.array_equal(np.isin(kinds, [k.id for k in listed if k.kept]), read(first.change))
    assert len({kind.name for kind in listed}) == len(listed)
    thumbnails = read(first.path("thumbnails"))
    for kind in listed:
        assert kind.pixels == (kinds == kind.id).sum()
        assert kind.hectares == pytest.approx(kind.pixels / 100, rel=0.002)
        left, _, _, top = box(0, 0, 0, 0)
        assert kinds[int(top - kind.place[1]) // 10, int(kind.place[0] - left) // 10] == kind.id
        assert thumbnails[0, (kind.id - 1) * 96 : kind.id * 96].std() > 5


def test_names_say_what_was_measured(first, scene):
    kinds, names = read(first.path("kinds")), {kind.id: kind.name for kind in first.run.kinds}
    assert names[kinds[deepest(scene.changed)]].startswith("darker in radar")
    assert names[kinds[190, 35]].startswith(("brighter in radar", "bright in the after image"))
    assert not any("cloud" in name for name in names.values())


def test_ticking_kinds_gives_exactly_those_kinds(run, first, scene):
    kinds = read(first.path("kinds"))
    real = [k.id for k in first.run.kinds if scene.changed[kinds == k.id].mean() > 0.5]
    left_out = [kind.id for kind in first.run.kinds if not kind.kept]
    for keep in (left_out, [], real):
        result = refine(run, keep=keep)
        assert np.array_equal(read(result.change), np.isin(kinds, keep))
        assert np.array_equal(read(result.path("kinds")), kinds)
        assert [kind.id for kind in result.run.kinds if kind.kept] == keep
    assert kappa(read(result.change), scene.changed) > 0.9
    assert "you unticked its kind" in why(run, (190, 35))


def test_one_click_stays_near_and_two_correct_all_that_is_alike(run, first, scene):
    examples = [point((190, 35), False), point((205, 50), False)]
    change = read(refine(run, examples=examples[:1]).change)
    assert change[DECOY[0]].mean() < 0.3 and change[DECOY[1]].mean() > 0.9
    change = read(refine(run, examples=examples).change)
    assert all(change[block].mean() < 0.15 for block in DECOY)
    assert change[scene.changed].sum() > 0.99 * read(first.change)[scene.changed].sum()
    assert "you marked this place" in why(run, (190, 35))
    assert "looks like your examples of unchanged ground" in why(run, (30, 215))


def test_every_clicked_pixel_obeys_however_the_clicks_contradict(run):
    rng = np.random.default_rng(0)
    pixels = {(0, 0), (SIZE - 1, SIZE - 1), (90, 90), (90, 91)}
    pixels |= set(map(tuple, rng.integers(SIZE, size=(500, 2))))
    wanted = {pixel: bool(sum(pixel) % 2) for pixel in pixels}
    examples = [point(*item) for item in wanted.items()]
    result = refine(run, examples=examples, keep=[], min_patch=5000)
    change = read(result.change)
    assert {pixel: bool(change[pixel]) for pixel in wanted} == wanted
    assert read(result.path("kinds"))[change == 1].all()


@pytest.mark.parametrize("changed", [True, False])
def test_a_wrong_click_does_not_wreck_the_rest(changed, run, first, scene):
    before = read(first.change)
    wrong = point(deepest((before != changed) & (scene.changed != changed)), changed)
    after = read(refine(run, examples=[wrong]).change)
    assert kappa(after, scene.changed) > kappa(before, scene.changed) - 0.15


def test_examples_that_agree_with_the_map_leave_it_nearly_as_it_is(run, first):
    before = read(first.change)
    dry = np.argwhere(ndimage.distance_transform_edt(before == 0) > 8)[::700]
    after = read(refine(run, examples=[point(pixel, False) for pixel in dry]).change)
    assert kappa(after, before == 1) > 0.97


@pytest.mark.parametrize("changed", [True, False])
def test_many_examples_of_one_class_with_a_few_wrong_wreck_nothing(changed, run, first):
    before, rng = read(first.change), np.random.default_rng(0)
    right, wrong = (np.argwhere(before == value) for value in (changed, not changed))
    flood = wrong[read(first.path("kinds"))[tuple(wrong.T)] <= 1]
    pixels = [*rng.permutation(right)[:190], *rng.permutation(flood)[:10]]
    after = read(refine(run, examples=[point(pixel, changed) for pixel in pixels]).change)
    assert kappa(after, before == 1) > 0.9


def test_known_unchanged_ground_is_obeyed_and_a_careless_box_wrecks_nothing(
    detect_decoys, first, scene, tmp_path
):
    row, column = deepest(scene.changed)
    inside = np.s_[row - 10 : row + 10, column : column + 100]
    known = write_polygon(tmp_path / "known.gpkg", box(column, row - 10, column + 100, row + 10))
    result = detect_decoys(unchanged=known)
    change, flood = read(result.change), scene.changed.copy()
    flood[inside] = False
    assert not change[inside].any()
    assert change[flood].sum() > 0.85 * read(first.change)[flood].sum()
    assert "known unchanged ground" in why(result.folder, (row, column + 5))
    assert not read(refine(result.folder, min_patch=9).change)[inside].any()


def test_examples_repeat_the_result_from_any_format_and_through_detect(
    run, detect_decoys, tmp_path
):
    drawn = [point((190, 35), False), point((128, 5), False), outline((100, 230, 120, 250), True)]
    result = refine(run, examples=drawn)
    expected, layer = read(result.change), shutil.copy(result.path("examples"), tmp_path / "e.gpkg")
    assert expected[230:250, 100:120].all()
    gdal.VectorTranslate(str(tmp_path / "e.geojson"), str(layer), dstSRS="EPSG:4326")
    for given in (layer, tmp_path / "e.geojson"):
        assert np.array_equal(read(refine(run, reset=True, examples=given).change), expected)
    again = detect_decoys(examples=str(layer))
    assert np.array_equal(read(again.change), expected)
    assert again.run.result == result.run.result


def test_a_table_of_degrees_with_yes_and_no_teaches_as_a_click_does(run, tmp_path):
    native, degrees = osr.SpatialReference(), osr.SpatialReference()
    native.SetFromUserInput(CRS), degrees.SetFromUserInput("OGC:CRS84")
    lon, lat, _ = osr.CoordinateTransformation(native, degrees).TransformPoint(*place((190, 35)))
    table = tmp_path / "points.csv"
    table.write_text(f"Lat;Lon;Change\n{lat:.7f};{lon:.7f};No\n1;1;yes\n".replace(".", ","))
    answer = run_task("refine", {"folder": run, "examples": table})
    assert answer["warnings"] == ["Examples outside the compared area were ignored: 1."]
    from_table = read(Result.open(run).change)
    assert np.array_equal(from_table, read(refine(run, examples=[point((190, 35), False)]).change))


def test_rejecting_a_patch_takes_it_alone_and_accepting_brings_it_back(run, first):
    before, found = read(first.change), patch(run, (190, 35))
    labels = ndimage.label(before)[0]
    own = labels == labels[190, 35]
    assert (found["changed"], found["pixels"]) == (True, own.sum())
    assert ogr.CreateGeometryFromWkt(found["wkt"]).GetArea() == own.sum() * 100
    after = read(refine(run, verdicts=[{"wkt": found["wkt"], "change": False}]).change)
    assert np.array_equal(after, before & ~own)
    assert "you rejected this patch" in why(run, (190, 35))

    found = patch(run, (190, 35))
    assert not found["changed"]
    accepted = refine(run, keep=[], verdicts=[{"wkt": found["wkt"], "change": True}])
    assert np.array_equal(read(accepted.change), own)
    with pytest.raises(InputError, match="no patch"):
        patch(run, deepest(read(first.path("kinds")) == 0))


def test_a_minimum_patch_in_hectares_is_that_in_pixels(run, first):
    labels = ndimage.label(read(first.change))[0]
    sizes = np.bincount(labels.ravel())
    limit = int(sizes[labels[30, 215]]) + 40
    expected = (labels > 0) & (sizes[labels] >= limit)
    assert np.array_equal(read(refine(run, min_patch=limit).change), expected)
    assert np.array_equal(read(refine(run, min_hectares=limit / 100).change), expected)
    assert f"removed, as it is smaller than {limit / 100:g} ha" in why(run, (30, 215))


def test_a_threshold_is_that_of_the_threshold_tool(run, first):
    result = refine(run, threshold=-3.0)
    assert np.array_equal(read(result.change), read(first.difference) > -3)
    assert (result.run.decision.threshold, result.run.correction.first) == (-3, first.run.result)
    kept = [kind for kind in result.run.kinds if kind.kept]
    assert sum(kind.pixels for kind in kept) == read(result.change).sum()
    assert not any(kind.changed_pixels for kind in result.run.kinds if not kind.kept)
    assert "The after image is" not in why(run, (190, 35))


def test_strips_and_previews_give_the_map_that_is_written_whole(run, tmp_path, monkeypatch):
    choices = {"examples": [point((190, 35), False), point((99, 9), True)], "min_patch": 12}
    whole = refine(run, out=tmp_path / "whole", **choices)
    expected, view = read(whole.change), {"folder": run, "out": tmp_path / "view.tif", **choices}
    answer = run_task("preview", view)
    assert np.array_equal(read(answer["output"]), expected)
    assert (answer["exact"], answer["changed_pixels"]) == (True, expected.sum())

    answer = run_task("preview", {**view, "extent": box(101, 71, 131, 111)})
    seen = gdal.Warp("", answer["output"], format="MEM", outputBounds=box(101, 71, 131, 111))
    assert np.array_equal(seen.ReadAsArray(), expected[71:111, 101:131])
    answer = run_task("preview", {**view, "size": 64})
    assert kappa(read(answer["output"]), expected[2::4, 2::4] == 1) > 0.85
    assert answer["changed_pixels"] == pytest.approx(expected.sum(), rel=0.1)

    monkeypatch.setattr(maps.Map, "strips", lambda self: list(self.grid.whole.tiles(50, SIZE)))
    assert np.array_equal(read(refine(run, **choices).change), expected)


def test_a_plain_image_of_odd_size_with_gaps_is_corrected_too(tmp_path, scene):
    radar = scene.radar[:, :201, :233].copy()
    radar[:, 101:120, 3:50] = np.nan
    pre = write(tmp_path / "pre.tif", scene.optical[:, :201, :233], transform=None)
    post = write(tmp_path / "post.tif", radar, transform=None)
    run = comic_engine.detect(pre, post, tmp_path / "run").folder
    result = refine(run, examples=[{"wkt": "POINT(232.5 -200.5)", "change": 1}])
    assert read(refine(run, min_patch=4).change)[200, 232] == 1
    for role in ("change", "kinds"):
        assert np.array_equal(read(result.path(role)) == 255, np.isnan(radar[0]))
    with pytest.raises(InputError, match="in pixels"):
        refine(run, min_hectares=1)


def test_a_method_that_weighs_more_than_its_difference_keeps_its_first_map(detect):
    result = detect(method="c3d")
    before, kinds = read(result.change), read(result.path("kinds"))
    assert np.array_equal(read(refine(result.folder, keep=[1]).change), kinds == 1)
    assert np.array_equal(read(refine(result.folder, reset=True).change), before)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"keep": "9"}, "no kind 9"),
        ({"keep": "1,x"}, "numbers such as 1,3"),
        ({"threshold": float("nan")}, "Give a number"),
        ({"min_hectares": -1}, "0 or more"),
        ({"min_hectares": 1, "min_patch": 5}, "only one"),
        ({"examples": "nowhere.gpkg"}, "does not exist"),
        ({"examples": [{"wkt": "POINT(1", "change": 1}]}, "needs its 'wkt'"),
    ],
)
def test_a_wrong_choice_is_refused_and_changes_nothing(choices, message, run, first):
    with pytest.raises(InputError, match=message):
        refine(run, **choices)
    assert json.loads((run / "run.json").read_text()) == first.record
    assert len(list(run.iterdir())) == len(list(first.folder.iterdir()))


def test_examples_that_miss_the_map_are_refused_before_the_detection_starts(pair, tmp_path):
    (tmp_path / "far.csv").write_text("x,y,change\n4999000,501000,1\n")
    stages, options = [], Options(examples=str(tmp_path / "far.csv"))
    with pytest.raises(InputError, match="lies on the map"):
        comic_engine.detect(*pair, tmp_path / "run", options, progress=stages.append)
    assert not stages
