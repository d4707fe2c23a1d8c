"""The join, on a network's answer and a likelihood ratio that the test makes up."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.pairs import kappa
from comic_engine.basics.filters import double
from comic_engine.methods.adaptive.channels import MAPS
from comic_engine.methods.adaptive.detector import THRESHOLD
from comic_engine.methods.adaptive.evidence import Measured
from comic_engine.methods.adaptive.joining import Join
from comic_engine.methods.adaptive.network import Answer
from comic_engine.methods.adaptive.trained import Trained


def field(seed):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(96, 96)), 4)
    return ((values - values.mean()) / values.std()).astype(np.float32)


#: Ground changed where it is positive.
TRUTH = field(0) - 1


def mapped(odds, ratio=-2, *, side=1, brightness=1, target="any"):
    level = np.zeros_like(TRUTH)
    own = dict.fromkeys(("residual", "pooled_residual"), level)
    own.update(above_otsu=level + brightness, capped_ratio=level - 2)
    images = [own, own]
    images[side] = {**own, "capped_ratio": level + ratio}
    sample = Measured(MAPS.by_index(images, {"coverage": level + 1}), None, None)
    answer = Answer(double(odds, (192, 192)), np.full((2, 2, 96, 96), -9, np.float32))
    join = Join.fit(Trained.load().stacking, answer, sample, None, target)
    return join.log_odds(answer, sample)[::2, ::2] > THRESHOLD


@pytest.mark.parametrize("bias", [-3, 0, 3])
def test_a_test_that_ranks_places_as_the_network_does_puts_its_line_right(bias):
    odds = 4 * TRUTH + bias
    assert kappa(mapped(odds, 4 * TRUTH), TRUTH > 0) > 0.75
    assert bias == 0 or kappa(mapped(odds), TRUTH > 0) < 0.6


def test_a_test_that_has_found_something_else_is_ignored():
    assert kappa(mapped(4 * TRUTH, 4 * (field(1) - 1)), TRUTH > 0) > 0.85


def test_no_test_overrules_a_network_that_is_sure_that_nothing_changed():
    assert not mapped(TRUTH - 9, 4 * TRUTH).any()


def test_a_lake_that_the_network_doubts_is_not_mapped_for_being_dark():
    assert not mapped(np.minimum(4 * TRUTH - 5, -4), brightness=-4 * TRUTH).any()


def test_change_in_the_before_image_does_not_lower_the_line_for_a_flood():
    odds = np.minimum(4 * TRUTH - 3, -2)
    assert kappa(mapped(odds, 4 * TRUTH, side=0), TRUTH > 0) > 0.7
    assert not mapped(odds, 4 * TRUTH, side=0, target="flood").any()
