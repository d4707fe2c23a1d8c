"""Where a click lands, how far it grows, what it tells of itself, and where to click next."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr

import comic_engine
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.correcting import effect
from comic_engine.tools.example_scene import generate
from tests.support.corrections import deepest, place, point, refine
from tests.support.evidence import scored_as
from tests.support.scenes import box, kappa, read, write_pair

SIZE = 256
FLOOD, POOL, DOUBT = np.s_[20:90, 20:120], np.s_[180:194, 60:80], np.s_[150:220, 160:230]


def mask(*parts):
    marked = np.zeros((SIZE, SIZE), bool)
    for part in parts:
        marked[part] = True
    return marked


def detect_with(folder, odds):
    scene = generate(SIZE, changed_share=0)
    scene.radar[0][mask(FLOOD, POOL)] *= 0.03
    with scored_as(odds):
        return comic_engine.detect(*write_pair(folder, scene), folder / "run").folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """It has the flood and lacks the pool, and nearly has some dry ground."""
    odds = np.select([mask(FLOOD), mask(POOL), mask(DOUBT)], [4, -3, -0.8], -5)
    return detect_with(tmp_path_factory.mktemp("pool"), odds)


def aimed(run, pixel, change, reach=6):
    x, y = place(pixel)
    found = run_task("aim", {"folder": run, "x": x, "y": y, "changed": change, "reach": reach})
    return pixel_of(found["x"], found["y"])


def pixel_of(x, y):
    left, _, _, top = box(0, 0, 0, 0)
    return int(top - y) // 10, int(x - left) // 10


def test_a_click_beside_a_pool_takes_the_pool_and_stops_at_its_shore(run, tmp_path):
    pixel = aimed(run, (186, 57), True)
    assert mask(POOL)[pixel]
    change = read(refine(run, out=tmp_path, examples=[point(pixel, True)]).change) == 1
    assert change[POOL].mean() > 0.75
    assert (change & ~mask(POOL, FLOOD, DOUBT)).sum() < 0.25 * change[POOL].size


def test_a_click_moves_only_to_a_mistake_within_its_reach(run):
    assert mask(FLOOD)[aimed(run, (92, 60), False)]
    for pixel, change in (((92, 60), True), ((88, 60), False), ((186, 40), True), ((99, 9), False)):
        assert aimed(run, pixel, change) == pixel
    assert aimed(run, (186, 57), True, reach=0.5) == (186, 57)


def test_the_effect_of_the_last_click_is_what_the_map_gains_and_loses(run, tmp_path, monkeypatch):
    examples = [point((50, 60), False), point((186, 70), True)]
    before, after = (
        read(refine(run, out=tmp_path / str(n), examples=examples[:n]).change) for n in (1, 2)
    )
    answer = run_task("effect", {"folder": run, "examples": examples})
    for name, pixels in (("added", (after > before).sum()), ("removed", (after < before).sum())):
        found = answer[name]
        assert found["pixels"] == pixels
        assert found["hectares"] == pytest.approx(pixels / 100, rel=0.002)
        assert (
            sum(ogr.CreateGeometryFromWkt(w).GetArea() for w in found["outlines"]) == pixels * 100
        )

    monkeypatch.setattr(effect, "COUNTED_PIXELS", 128**2)
    view = box(40, 160, 100, 220)
    thinned = run_task("effect", {"folder": run, "examples": examples, "extent": view})
    assert (answer["exact"], thinned["exact"]) == (True, False)
    assert thinned["added"]["pixels"] == pytest.approx(answer["added"]["pixels"], rel=0.15)


def test_it_is_unsure_of_doubtful_ground_first_and_then_moves_on(run):
    first = run_task("unsure", {"folder": run})["place"]
    left, bottom, right, top = box(160, 150, 230, 220)
    assert left < first[0] < right and bottom < first[1] < top
    answered = [{"wkt": "POINT({} {})".format(*first), "change": False}]
    for given in ({"skipped": [first]}, {"examples": answered}):
        second = run_task("unsure", {"folder": run, **given})["place"]
        assert np.hypot(*np.subtract(first, second)) > 200


@pytest.fixture(scope="module")
def chequered(tmp_path_factory):
    """Sure of squares that have nothing to do with the flood."""
    rows, columns = np.indices((SIZE, SIZE)) // 16
    odds = np.where((rows % 3 == 0) & (columns % 3 == 0), 2, -2)
    return detect_with(tmp_path_factory.mktemp("squares"), odds)


def previewed(run, folder, examples):
    asked = {"folder": run, "out": folder / "preview.tif", "examples": examples}
    return read(run_task("preview", asked)["output"]) == 1


def test_ten_clicks_replace_a_first_map_that_is_wrong_as_a_whole(chequered, tmp_path):
    truth, examples = mask(FLOOD, POOL), []
    for _ in range(10):
        pixel = deepest(previewed(chequered, tmp_path, examples) != truth)
        examples.append(point(pixel, bool(truth[pixel])))
    assert kappa(previewed(chequered, tmp_path, examples), truth) > 0.75


def test_answers_to_its_questions_remove_what_the_first_map_was_sure_of(chequered, tmp_path):
    truth, examples = mask(FLOOD, POOL), []
    for _ in range(10):
        pixel = pixel_of(*run_task("unsure", {"folder": chequered, "examples": examples})["place"])
        examples.append(point(pixel, bool(truth[pixel])))
    first, last = (previewed(chequered, tmp_path, given) & ~truth for given in ([], examples))
    assert last.sum() < 0.3 * first.sum()


def test_the_examples_of_release_0_2_teach_what_they_taught_then(tmp_path):
    run = shutil.copytree(Path(__file__).parents[2] / "released/format-2/run", tmp_path / "run")
    again = run_task("preview", {"folder": run, "out": tmp_path / "again.tif"})["output"]
    assert np.array_equal(read(again), read(run / "change.tif"))
    assert not np.array_equal(read(again), read(run / "change-first.tif"))
