"""`make reproduce`, in brief, on a generated pair."""

import functools
import sys

import numpy as np
import pytest

from benchmarks import paper_runs, reproduce
from tests.support.scenes import example, write, write_pair

BRIEF = {"training_steps": 2, "warmup_steps": 20}


def test_the_papers_table_and_pictures_come_from_one_translation(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib", reason="the pictures need matplotlib")
    scene, folder = example(96, monotone=True), tmp_path / "sardinia"
    folder.mkdir()
    write_pair(folder, scene)
    write(folder / "reference.tif", scene.changed[None].astype(np.uint8))
    trained = {}
    monkeypatch.setattr(paper_runs, "_TRAINED", trained)
    monkeypatch.setattr(reproduce, "run", functools.partial(paper_runs.run, **BRIEF))
    monkeypatch.setattr(reproduce, "CLUSTERS", (3,))
    monkeypatch.setattr(reproduce, "SWEPT_COUNTS", (500,))
    arguments = [str(tmp_path), "--seeds", "0", "--pictures", str(tmp_path / "pictures")]
    monkeypatch.setattr(sys, "argv", ["reproduce", *arguments])
    reproduce.main()
    printed = capsys.readouterr().out
    assert "| COMIC | 0.761 | 0.774 | 0.974 | 0." in printed
    assert "Skipped gloucester_ndvi" in printed
    assert len(trained) == 2, "one for the paper's settings and one for the defaults"
    pictures = sorted(path.name for path in (tmp_path / "pictures").iterdir())
    assert pictures == ["sardinia.png", "superpixel_sweep.png"]
