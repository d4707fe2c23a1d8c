import numpy as np
import pytest
from scipy import optimize

from comic_engine.basics.clustering import nearest_centre
from comic_engine.methods.kinds import svm
from comic_engine.methods.kinds.appearance import HALO, LEAVES, NO_CELL, Cells
from comic_engine.methods.kinds.grouping import groups_of
from comic_engine.methods.kinds.sorter import Sorter
from comic_engine.preparation.pair import Pair

WEIGHTS = np.float32([0.5, 0.5]), np.float32([1])


def noise_pair(valid):
    images = np.random.default_rng(0).random((3, *valid.shape), np.float32) * valid
    return Pair(images[:2], images[2:], valid)


def test_a_cell_is_the_nearest_leaf_of_the_nearest_branch():
    points = np.random.default_rng(0).normal(size=(5, 40_000)).astype(np.float32)
    cells = Cells.fit(points[:, :2000], np.ones(5), 0)
    branch = nearest_centre(points, cells.branches)
    leaf = np.square(cells.leaves[branch] - points.T[:, None]).sum(axis=2).argmin(axis=1)
    assert np.mean(cells.of(points) == branch * LEAVES + leaf) > 0.9995


def test_cells_do_not_depend_on_the_window():
    valid = np.ones((141, 150), bool)
    valid[60:75, 51:90] = False
    pair, (top, left) = noise_pair(valid), (6, 10)
    sorter = Sorter.fit(pair, pair.post[0] * 16 - 12, WEIGHTS, 0)
    cut = (part[..., top:, left:] for part in (pair.pre, pair.post, valid))
    whole, part = sorter.cells_of(pair), sorter.cells_of(Pair(*cut, origin=(top, left)))
    inner = np.s_[HALO // 2 :, HALO // 2 :]
    assert np.array_equal(whole[top // 2 :, left // 2 :][inner], part[inner])
    assert (whole[30:37, 26:45] == NO_CELL).all() and (whole == NO_CELL).sum() == 7 * 19


@pytest.mark.parametrize("margin", [-8, -1, 8])
def test_flat_ground_that_all_stands_alike_is_sorted_too(margin):
    valid = np.ones((40, 40), bool)
    flat = Pair(np.zeros((2, 40, 40), np.float32), np.ones((1, 40, 40), np.float32), valid)
    sorter = Sorter.fit(flat, np.full(valid.shape, margin), WEIGHTS, 0)
    assert (sorter.mapped_kinds, sorter.kinds.max()) == (1, 2)


def test_alike_cells_merge_and_a_sliver_stands_alone_only_if_it_is_far_off():
    centres = np.array([[0.0], [0.3], [5], [5.2], [6.6], [20], [4]])
    weights = np.array([1, 1, 3, 3, 0.01, 0.01, 0])
    assert groups_of(centres, weights, 4, 0.1).tolist() == [1, 1, 0, 0, 0, 2, 0]
    assert groups_of(centres, weights, 2, 0.1).tolist() == [1, 1, 0, 0, 0, 0, 0]


def test_the_pulls_solve_the_same_problem_as_a_general_optimiser():
    rng = np.random.default_rng(0)
    points, changed = rng.normal(size=(12, 2)), np.arange(12) % 2 == 0
    kernel = np.exp(-np.square(points[:, None] - points).sum(axis=2))
    sign, past, slack = np.where(changed, 1, -1), 0.45, 0.1
    beliefs = -sign * rng.random(12)
    examples = svm.Examples(points, changed, changed, beliefs, changed, np.ones(12), {})
    system = kernel * np.outer(sign, sign) + slack * np.eye(12)
    lacking = past - sign * beliefs
    best = optimize.minimize(
        lambda pull: pull @ system @ pull / 2 - pull @ lacking,
        np.zeros(12),
        bounds=[(0, svm.LONGEST_MOVE / system[0, 0])] * 12,
    )
    assert svm._pulls(kernel, examples, examples.weights, past, slack) == pytest.approx(
        best.x * sign, abs=0.005
    )
