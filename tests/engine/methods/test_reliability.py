import numpy as np
import pytest

from comic_engine.methods.reliability import Reliability
from tests.support.scenes import comic, example, read, write, write_pair


def outcome(result):
    return result.record["result"]["reliability"], " ".join(result.record["result"]["doubts"])


def test_a_clear_flood_is_not_graded_low_and_the_summary_says_so(clean_run):
    grade, _ = outcome(clean_run)
    assert grade in ("high", "medium")
    assert clean_run.summary.endswith(f"Reliability: {grade}.")


def test_the_expected_f_measure_is_recorded_and_is_about_right(clean_run, scene):
    mapped = read(clean_run.change) == 1
    scored = 2 * (mapped & scene.changed).sum() / (mapped.sum() + scene.changed.sum())
    assert clean_run.record["result"]["expected_f_measure"] == pytest.approx(scored, abs=0.15)


def test_only_the_two_gravest_reasons_are_given():
    doubts = [("medium", "b"), ("medium", "c"), ("low", "d")]
    graded = Reliability("medium", ["a"], True).with_doubts(doubts)
    assert (graded.grade, graded.doubts) == ("low", ["d", "a"])


def test_a_clear_change_between_like_images_is_graded_high(scene, tmp_path, detect):
    after = scene.optical * np.random.default_rng(0).normal(1, 0.02, scene.optical.shape)
    after[:, scene.changed] = np.array([[2400], [600], [500]])
    assert outcome(detect(post=write(tmp_path / "b.tif", after.astype(np.uint16)))) == ("high", "")


def test_unrelated_images_cannot_tell_and_the_command_says_why(pair, tmp_path):
    noise = np.random.default_rng(0).normal(size=(192, 192)).astype(np.float32)
    done = comic("detect", pair[0], write(tmp_path / "n.tif", noise), "--out", tmp_path / "run")
    assert done.stdout.startswith("Cannot tell")
    assert "Reliability: low" in done.stdout
    assert "little in common" in done.stdout


def test_well_matched_images_without_change_say_so(scene, tmp_path, detect):
    again = scene.optical * np.random.default_rng(0).normal(1, 0.05, scene.optical.shape)
    result = detect(post=write(tmp_path / "again.tif", again.astype(np.uint16)))
    assert result.summary.startswith("No significant change")
    assert outcome(result)[0] != "low"


def test_another_method_is_held_against_the_default(tmp_path, detect):
    result = detect(*write_pair(tmp_path, example(192, 0, 1)), method="c3d")
    assert read(result.change).mean() > 0.1
    grade, doubts = outcome(result)
    assert grade == "low"
    assert "default method" in doubts


def test_a_saved_model_is_graded_on_the_new_pair(clean_run, scene, tmp_path, detect):
    noise = np.random.default_rng(0).permutation(scene.radar.ravel()).reshape(scene.radar.shape)
    result = detect(post=write(tmp_path / "noise.tif", noise), model=clean_run.path("model"))
    assert outcome(result)[0] == "low"


def test_a_target_that_is_ignored_brings_a_warning(detect):
    assert "ignores 'Looking for'" in " ".join(detect(target="flood", method="c3d").warnings)


def test_like_images_that_differ_everywhere_are_not_called_unchanged(scene, tmp_path, detect):
    before = scene.optical[:1].astype(np.float32)
    inverted = before.max() - before + np.random.default_rng(0).normal(0, 9, before.shape)
    result = detect(write(tmp_path / "a.tif", before), write(tmp_path / "b.tif", inverted))
    assert outcome(result)[0] == "low"
    assert "differ everywhere" in outcome(result)[1]
