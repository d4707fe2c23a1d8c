from dataclasses import replace

import numpy as np
import pytest

from benchmarks.variations import scaled
from comic_engine.methods.adaptive.evidence import Images, SceneEvidence
from comic_engine.methods.adaptive.indices import indices_of
from comic_engine.preparation.native_bands import native_groups, native_roles

VALID = np.ones((64, 64), bool)
SIX = ["blue", "green", "red", "nir", "swir1", "swir2"]


def ground(bands, seed=0):
    return np.random.default_rng(seed).uniform(0.1, 0.4, (bands, 64, 64)).astype(np.float32)


def measure(pre, post, first=None, second=None):
    pair = scaled([pre, post], VALID, [("optical", first), ("optical", second)])
    return SceneEvidence.fit(Images(pair), seed=0)


def test_indices_use_the_best_bands_that_an_image_has():
    full = indices_of(np.array([0.05, 0.08, 0.1, 0.3, 0.2, 0.15]), SIX, 0)
    assert full == pytest.approx({"vegetation": 0.5, "burn": 1 / 3, "water": -3 / 7})
    assert set(indices_of(np.ones(3), ["red", "green", "blue"], 0)) == {"vegetation"}
    assert indices_of(np.ones(3), [None] * 3, 0) == {}


def test_like_bands_are_compared_by_role_whatever_their_order():
    image = ground(6)
    evidence, measured = measure(image, image[:1:-1], SIX, SIX[:1:-1])
    assert sorted(evidence.differences.roles) == sorted(SIX[2:])
    assert np.abs(measured.map("difference")).max() < 1e-4


def test_a_change_of_the_whole_scene_survives_the_stretch():
    pre = ground(6)
    post = pre * np.float32([1, 1, 1, 0.5, 1, 1])[:, None, None]
    assert measure(pre, post, SIX, SIX)[1].map("burn_change").max() < -1


def test_unlike_images_are_not_compared_directly():
    evidence, measured = measure(ground(3), ground(1, 1))
    assert evidence.differences is None
    assert not measured.has("difference_size")


def test_many_bands_are_averaged_in_runs_unless_they_are_named():
    radiometry = scaled([ground(12)] * 2, VALID, [(None, None)] * 2).radiometry[0]
    assert native_groups(radiometry) == [[n, n + 1] for n in range(0, 12, 2)]
    named = replace(radiometry, roles=[None, *SIX[:4], *[None] * 5, *SIX[4:]])
    assert native_roles(named) == SIX
