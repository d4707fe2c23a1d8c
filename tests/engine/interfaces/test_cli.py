import contextlib
import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest

from comic_engine.interfaces.cli import build_parser
from comic_engine.options import DECLARATIONS
from tests.support.scenes import ROOT, comic, comic_command, read


def test_the_command_gives_the_same_maps_as_the_function(pair, clean_run, tmp_path):
    done = comic("detect", *pair, "--out", "out", "--post-nodata", "-9999", cwd=tmp_path)
    assert done.returncode == 0
    assert clean_run.summary in done.stdout
    assert "logarithm" in done.stderr
    assert "\r" not in done.stderr
    assert np.array_equal(read(tmp_path / "out" / "difference.tif"), read(clean_run.difference))


def test_the_commands_chain_from_the_example_to_a_report(tmp_path):
    for command in (
        "example --out .",
        "detect pre.tif post.tif --out run --extent 501000,4996000,504000,4999000",
        "threshold run/difference.tif --threshold -0.5 --min-patch 20 --out run/clean.tif",
        "polygons run/clean.tif --out patches.gpkg",
        "report run",
        "accuracy run/clean.tif reference.tif",
    ):
        done = comic(*command.split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["kappa"] > 0.85
    assert (tmp_path / "run" / "report.html").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        "detect a.tif b.tif --out o",
        "detect a.tif",
        "detect a b --out o --seed x",
        "unknown",
        "report .",
    ],
)
def test_a_refusal_is_one_line_and_status_2(arguments, tmp_path):
    done = comic(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def test_every_option_has_a_flag():
    given = vars(build_parser().parse_args(["detect", "a", "b", "--out", "o"]))
    assert {option.name for option in DECLARATIONS} <= set(given)


def test_a_terminal_shows_a_progress_bar(pair, tmp_path):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        comic_command("detect", *pair, "--out", tmp_path), stderr=theirs, cwd=ROOT
    )
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    assert process.wait() == 0
    assert b"\r[###" in shown
    assert b"% Scoring" in shown


def test_without_gdal_it_says_how_to_get_it():
    bare = [sys.executable, "-S", "-m", "comic_engine", "detect", "a", "b", "--out", "o"]
    done = subprocess.run(bare, capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "apt install python3-gdal" in done.stderr
