"""The packaged plugin in the real QGIS desktop, worked by mouse and keys."""

import json
import shutil
from pathlib import Path

from scipy import ndimage

from comic_engine import detect
from comic_engine.tools.example_scene import generate
from tests.support.desktop import run_session
from tests.support.places import deepest, released_project
from tests.support.scenes import read, write_pair
from tests.support.shapes import block, write_layer

SCRIPT = Path(__file__).with_name("panel_session.py")


def test_correct_save_quit_move_reopen_and_carry_on(tmp_path):
    scene = generate(384, cloud=True)
    (tmp_path / "work").mkdir()
    mapped = read(detect(*write_pair(tmp_path / "work", scene), tmp_path / "trial").change) == 1
    dry = ~ndimage.binary_dilation(scene.changed, iterations=20)
    masks = {
        "flood": scene.changed,
        "cloud": dry & mapped if (dry & mapped).any() else scene.cloud,
        "dry": dry & ~mapped & ~scene.cloud,
    }
    places = json.dumps({name: deepest(mask) for name, mask in masks.items()})
    houses = [(block(x, y, x + 1, y + 1), {}) for x, y in json.loads(places).values()]
    write_layer(tmp_path / "work" / "houses.gpkg", houses)

    first = run_session(tmp_path, SCRIPT, 240, SESSION_DAY="first", SESSION_PLACES=places)
    assert first["state"]["values"] == {"flood": 1, "cloud": 0, "dry": 0}
    assert first["state"]["ticked"] == [
        "Examples",
        "Example outlines",
        "Impact: houses",
        "Totals: houses",
        "Change",
    ]
    assert first["ticked_kind"] is not None
    assert first["swiped"]

    shutil.rmtree(first["temporary"], ignore_errors=True)
    (tmp_path / "work").rename(tmp_path / "moved")
    released_project(tmp_path / "old")
    later = run_session(tmp_path, SCRIPT, 240, SESSION_DAY="next", SESSION_PLACES=places)
    assert (later["state"], later["dirty"]) == (first["state"], False)
    assert (later["examples"], later["spot_check_at"]) == (3, 3)
    assert (later["houses"], later["printed"]) == (
        ["affected", "not affected", "affected"],
        [True] * 3,
    )
    assert later["old_header"].startswith("13.7 ha")
    assert (later["old_correction"]["threshold"], later["old_correction"]["examples"]) == (-2, 1)
    assert later["old_kinds"]
