import subprocess
import sys

import numpy as np
import pytest

from tests.support.scenes import BRIEF_TRAINING, ROOT, example, kappa, read, write, write_pair


@pytest.mark.parametrize(("share", "least"), [(0.03, 0.55), (0.12, 0.85), (0.3, 0.85)])
def test_floods_of_any_size_are_found(share, least, tmp_path, detect):
    scene = example(256, share, 1)
    result = detect(*write_pair(tmp_path, scene))
    assert kappa(read(result.change), scene.changed) > least
    assert result.warnings == []


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_pair_without_change_says_so(seed, tmp_path, detect):
    result = detect(*write_pair(tmp_path, example(256, 0, seed)))
    assert read(result.change).mean() <= 0.03
    assert result.summary.startswith("No significant change")


def test_swapped_dates_are_translated_the_other_way(pair, scene, detect):
    result = detect(pair[1], pair[0])
    assert result.record["fit"]["translates_to"] == "pre"
    assert kappa(read(result.change), scene.changed) > 0.85


def test_the_seed_fixes_the_result(detect, clean_run):
    assert np.array_equal(read(detect(seed=0).difference), read(clean_run.difference))
    assert not np.array_equal(read(detect(seed=1).difference), read(clean_run.difference))


def test_sensitivity_moves_the_threshold_and_nothing_else(detect, clean_run):
    result = detect(sensitivity=2)
    assert result.record["decision"]["threshold"] == -2
    assert np.array_equal(read(result.change), read(clean_run.difference) > -2)
    assert read(result.change).sum() > read(clean_run.change).sum()


def test_unrelated_images_bring_a_warning(tmp_path, detect):
    noise = np.random.default_rng(0).normal(size=(192, 192)).astype(np.float32)
    assert "barely depend" in " ".join(detect(post=write(tmp_path / "n.tif", noise)).warnings)


def test_known_unchanged_ground_rescues_a_mostly_changed_scene(tmp_path, detect):
    scene = example(256, 0.6, 0)
    images, known = write_pair(tmp_path, scene), ~scene.changed
    known[::2] = known[1::2] = known[::2] & known[1::2] & (np.arange(256) % 64 < 40)
    guided = detect(*images, unchanged=write(tmp_path / "known.tif", known.astype(np.uint8)))
    assert kappa(read(guided.change), scene.changed) > 0.8
    assert kappa(read(detect(*images).change), scene.changed) < 0.7


def test_the_translation_looks_like_the_after_image_without_the_flood(scene, detect):
    translated = read(detect(translated=True).path("translated"))
    ratio = np.log(translated / scene.radar[0])
    assert abs(np.median(ratio[~scene.changed])) < 0.1
    assert np.median(ratio[scene.changed]) > 0.7


def test_the_cyclegan_can_translate_for_it(scene, detect):
    assert kappa(read(detect(translator="cyclegan", **BRIEF_TRAINING).change), scene.changed) > 0.7


def test_it_needs_neither_torch_nor_dask(pair, tmp_path):
    code = (
        "import sys, comic_engine; comic_engine.detect(*sys.argv[1:]); "
        "print({'torch', 'dask', 'distributed'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code, *pair, tmp_path], cwd=ROOT)
    assert output.strip() == b"set()"
