"""Files that released versions wrote must open, and work, in this one."""

import json
import shutil

import pytest

import comic_engine
from comic_engine import Options, Result
from comic_engine.formats.spot_check import SpotCheck
from comic_engine.interfaces.tasks import run_task
from tests.support.scenes import ROOT, read

RELEASED = ROOT / "tests" / "released"


@pytest.fixture(params=sorted(path.name for path in RELEASED.glob("format-*")))
def folder(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / request.param, tmp_path / "copy"))
    return tmp_path / "copy"


@pytest.mark.parametrize("method", ["adaptive", "published", "its", "c3d"])
def test_a_saved_model_maps_what_it_mapped(method, folder):
    result = comic_engine.detect("pre.tif", "post.tif", "out", Options(model=f"{method}.npz"))
    expected = json.loads((folder / "changed_pixels.json").read_text())[method]
    assert read(result.change).sum() == pytest.approx(expected, rel=0.05)


def test_a_run_opens_with_its_options_report_and_explanations(folder):
    result = Result.open("run")
    assert Options(**result.record["options"]).method == "adaptive"
    assert run_task("explain", {"folder": "run", "x": 500_300, "y": 4_999_700})["post"]["value"] > 0
    run_task("report", {"folder": "run"})
    assert result.run.result.finding in (folder / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("folder", ["format-2", "format-3"], indirect=True)
def test_a_corrected_run_keeps_its_corrections_and_its_spot_check(folder):
    before = read(Result.open("run").change)
    state = run_task("corrections", {"folder": "run"})
    assert (state["min_patch"], len(state["examples"])) == (4, 1)
    assert len(SpotCheck.open(Result.open("run").folder).points) == 30
    run_task("refine", {"folder": "run", "out": "first", "reset": True})
    again = {key: state[key] for key in ("min_patch", "examples")}
    run_task("refine", {"folder": "first", "out": "again", **again})
    assert (read(Result.open("first").change) != before).any()
    assert (read(Result.open("again").change) == before).all()


@pytest.mark.parametrize("folder", ["format-3"], indirect=True)
def test_a_run_keeps_its_classes_and_its_impact(folder):
    assert Result.open("run").run.kinds[0].name == "Flooded"
    run_task("report", {"folder": "run"})
    assert "Farms" in (folder / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("folder", ["format-3"], indirect=True)
@pytest.mark.parametrize(
    ("model", "prefix", "name"), [("run/model.npz", "", "first map"), ("fire.npz", "fire-", "fire")]
)
def test_a_model_with_a_target_maps_what_it_mapped(model, prefix, name, folder):
    images = f"{prefix}pre.tif", f"{prefix}post.tif"
    found = comic_engine.detect(*images, "out", Options(model=model)).run.result.changed_pixels
    expected = json.loads((folder / "changed_pixels.json").read_text())[name]
    assert found == pytest.approx(expected, rel=0.01)
