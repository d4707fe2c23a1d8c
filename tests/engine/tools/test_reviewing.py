import base64
import re

import numpy as np
import pytest
from scipy import ndimage

from comic_engine import InputError
from comic_engine.interfaces.tasks import run_task
from tests.support.scenes import box, read, write


def test_the_report_is_self_contained_and_keeps_names_as_text(tmp_path, scene, detect):
    post = write(tmp_path / "shifted.tif", np.roll(scene.radar, 3, axis=1))
    result = detect(post=post, report=True, pre_name="<script>alert('до')</script>")
    page = result.path("report").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(&#x27;до&#x27;)" in page
    assert all(
        text in page
        for text in (result.summary, result.warnings[0], "gaussian_mixture", "<svg", "Seed")
    )
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert [source[:22] for source in sources] == ["data:image/png;base64,"] * 4
    (tmp_path / "change.png").write_bytes(base64.b64decode(sources[3][22:]))
    red, green, _, _ = read(tmp_path / "change.png")
    assert np.array_equal(red != green, read(result.change) == 1)

    later = run_task("report", {"folder": result.folder, "out": tmp_path / "later.html"})
    assert (
        re.findall(r'src="([^"]*)"', (tmp_path / "later.html").read_text(encoding="utf-8"))
        == sources
    )
    assert later == {"output": str(tmp_path / "later.html")}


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
