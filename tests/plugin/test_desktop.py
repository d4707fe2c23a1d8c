"""The packaged plugin in the real QGIS desktop, from an empty profile, on the system's Python."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.desktop import run_session
from tests.support.scenes import write, write_pair

SCRIPT = Path(__file__).with_name("desktop_session.py")
SHOWN_MAP = ["paletted", True]


@pytest.fixture(scope="module")
def session(tmp_path_factory, scene):
    """SESSION_PAIR may name a folder of real images, in place of the generated ones."""
    folder, pair = tmp_path_factory.mktemp("desktop"), os.environ.get("SESSION_PAIR")
    if not pair:
        pair = tmp_path_factory.mktemp("images")
        write_pair(pair, scene)
        write(pair / "reference.tif", scene.changed.astype(np.uint8))
    return folder, run_session(folder, SCRIPT, 600, with_plugin=False, SESSION_PAIR=str(pair))


def test_the_zip_maps_from_its_dialog_with_nothing_installed(session):
    folder, found = session
    assert found["engine"].startswith(str(folder))
    assert (found["heavy_modules"], found["offered"]) == ([], False)
    assert not list(folder.glob("profiles/*/comic/python*"))
    # The example set the target, so the change is outlined over its classes.
    assert (found["chosen"], found["dialog"]) == (["pre", "post"], [["contour", True]])
    assert "&COMIC" in found["menu"]
    assert not found["dialog_stays"]
    assert found["options_page"]
    assert found["unloaded"]


def test_a_cancelled_run_is_not_announced_as_complete(session):
    assert session[1]["announced"] == []


def test_every_algorithm_opens_its_styled_outputs_from_its_own_dialog(session):
    found = session[1]
    assert found["detect"] == [SHOWN_MAP, ["singlebandpseudocolor", False]]
    assert found["refine"] == found["threshold"] == found["accuracy"] == [SHOWN_MAP]
    assert found["polygons"] == [["singleSymbol", True]]
    assert "HTML output" not in found["detect_log"]
    assert found["kappa"] > 0.5
    assert found["page"].endswith(".html")


def test_a_batch_with_blank_outputs_loads_the_others_without_complaint(session):
    assert session[1]["batch"] == [SHOWN_MAP, SHOWN_MAP]
    assert "not correctly generated" not in session[1]["batch_log"]


def test_the_shipped_model_opens_valid_in_the_designer_and_loads_its_outputs(session):
    assert session[1]["model_issues"] == []
    assert session[1]["model"] == [SHOWN_MAP, ["singleSymbol", True]]


@pytest.mark.skipif(
    not os.environ.get("COMIC_TEST_INSTALL"), reason="downloads packages: make test-install"
)
def test_the_installer_takes_the_room_that_it_says_and_leaves_the_system_alone(tmp_path):
    system = ["/usr/bin/python3", "-m", "pip", "list", "--format=freeze"]
    before = subprocess.run(system, capture_output=True).stdout
    found = run_session(
        tmp_path, SCRIPT, 1800, with_plugin=False, SESSION_PAIR="", SESSION_INSTALL="1"
    )
    assert found["record"]["versions"]["torch"]
    assert subprocess.run(system, capture_output=True).stdout == before
    (private,) = tmp_path.glob("profiles/*/comic/python*")
    used = sum(path.lstat().st_blocks for path in private.rglob("*")) * 512 / 1e6
    assert used == pytest.approx(int(re.search(r"about (\d+) MB of disk", found["offer"])[1]), 0.15)
