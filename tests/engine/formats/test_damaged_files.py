"""A damaged model or record gets exit status 2 and one line, never a traceback or a map."""

import contextlib
import json
import shutil

import numpy as np
import pytest

from comic_engine import InputError, Result
from comic_engine.formats.model import Model
from tests.support.scenes import ROOT, comic

RELEASED = ROOT / "tests" / "released" / "format-1"


def arrays_of(path):
    with np.load(path) as model:
        return dict(model)


@pytest.mark.parametrize("damage", [lambda a: a * np.nan, lambda a: a.ravel()[:-1]])
@pytest.mark.parametrize("method", ["current", "adaptive", "published", "its", "c3d"])
def test_damage_to_any_one_array_is_refused(method, damage, clean_run, monkeypatch):
    path = clean_run.path("model") if method == "current" else RELEASED / f"{method}.npz"
    arrays = arrays_of(path)

    def load(content):
        # From memory, since a file for each of hundreds of arrays is slow to write and read.
        opened = contextlib.nullcontext(content)
        monkeypatch.setattr("comic_engine.formats.model._arrays", lambda _: opened)
        return Model.load(path)

    assert load(arrays).method == method.replace("current", "adaptive")
    for name in arrays.keys() - {"header"}:
        with pytest.raises(InputError, match="damaged"):
            load({**arrays, name: damage(arrays[name])})


def test_the_command_refuses_a_model_of_nans_in_one_line(clean_run, pair, tmp_path):
    arrays = arrays_of(clean_run.path("model"))
    spoilt = {k: v * np.nan if v.dtype.kind == "f" else v for k, v in arrays.items()}
    np.savez(tmp_path / "model.npz", **spoilt)
    done = comic("detect", *pair, "--out", tmp_path / "out", "--model", tmp_path / "model.npz")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert not (tmp_path / "out").exists()


def test_a_record_that_lacks_any_released_section_is_refused(tmp_path):
    record = json.loads((RELEASED / "run" / "run.json").read_text())
    for key in record:
        (tmp_path / "run.json").write_text(json.dumps({k: record[k] for k in record if k != key}))
        with pytest.raises(InputError, match="damaged"):
            Result.open(tmp_path)


@pytest.mark.parametrize(
    ("section", "key", "value", "named"),
    [
        ("grid", "rows", "many", "grid.rows"),
        ("decision", "threshold", float("nan"), "decision.threshold"),
        ("histogram", "pixels", [1], "histogram"),
        ("shift", "removed", [], "shift"),
        ("options", "method", "magic", "options"),
        ("fit", "copulas", [{"pre_band": 9}], "fit.copulas"),
    ],
)
def test_the_refusal_names_the_damaged_part(section, key, value, named, clean_run, tmp_path):
    record = json.loads((clean_run.folder / "run.json").read_text())
    record[section][key] = value
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=f"'{named}'"):
        Result.open(tmp_path)


def test_the_command_refuses_an_incomplete_record_in_one_line(clean_run, tmp_path):
    run = shutil.copytree(clean_run.folder, tmp_path / "run")
    record = {key: value for key, value in clean_run.record.items() if key != "warnings"}
    (run / "run.json").write_text(json.dumps(record))
    done = comic("report", run)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "'warnings' is missing" in done.stderr
