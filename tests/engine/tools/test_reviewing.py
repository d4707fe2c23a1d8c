import numpy as np
import pytest
from scipy import ndimage

from comic_engine import InputError
from comic_engine.interfaces.tasks import run_task
from tests.support.scenes import box, write


def test_a_flooded_place_is_darker_than_its_ground_leads_one_to_expect(clean_run, scene):
    for where, flooded in ((scene.changed, True), (~scene.changed, False)):
        row, column = np.unravel_index(
            ndimage.distance_transform_edt(np.pad(where, 1)).argmax(), (194, 194)
        )
        x, y, _, _ = box(column - 0.5, 0, 0, row - 0.5)
        found = run_task("explain", {"folder": clean_run.folder, "x": x, "y": y})
        assert (found["evidence"] > 0) == flooded
        assert (found["post"]["value"] < 0.7 * found["expected_post"][0]) == flooded


def test_a_place_outside_the_map_is_refused(clean_run):
    with pytest.raises(InputError, match="not compared"):
        run_task("explain", {"folder": clean_run.folder, "x": 0, "y": 0})


def test_inspection_gives_the_overlap_and_the_pixel_size(tmp_path, pair, scene):
    post = write(tmp_path / "half.tif", scene.radar[:, :96])
    found = run_task("inspect", {"pre": pair[0], "post": post, "options": None})
    assert found["overlap"] == [0.5, 1]
    assert found["grid"]["summary"].startswith("192 × 96 pixels, at 10 m")
