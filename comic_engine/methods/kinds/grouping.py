"""Comparing cells by their looks, and merging them into a few groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

#: Groups nearer to each other than this look alike, in spreads of the scene's ground.
ALIKE = 1.0
#: A sliver of a group joins any that is this near.
ROUGHLY_ALIKE = 2.0
#: Cells this near on one date are the same ground on that date.
SAME_GROUND = 0.4


def likeness(centres: np.ndarray, reach: float) -> np.ndarray:
    """Between each two of (cells, features), from 0 to 1."""
    return np.exp(-0.5 * _apart(centres) / reach**2)


def telling_date(dates: Sequence[np.ndarray], chosen: np.ndarray, everywhere: np.ndarray) -> int:
    """The date whose looks best set some ground apart, such as the wet date of a flood."""
    kernels = (likeness(looks, SAME_GROUND) for looks in dates)
    return int(np.argmax([chosen @ (k @ chosen / (k @ everywhere + 1e-12)) for k in kernels]))


def groups_of(centres: np.ndarray, weights: np.ndarray, most: int, sliver: float) -> np.ndarray:
    """Each cell's group, largest first: Ward's (1963) merging, until few and unalike are left."""
    means, sizes = centres[weights > 0].astype(float), weights[weights > 0].copy()
    if not len(sizes):
        return np.zeros(len(centres), int)
    group = np.arange(len(sizes))
    apart = _apart(means)
    np.fill_diagonal(apart, np.inf)
    for count in range(len(sizes), 1, -1):
        cost = apart / (1 / sizes[:, None] + 1 / sizes)
        if count <= most:
            small = np.minimum(sizes[:, None], sizes) < sliver
            cost[apart > np.where(small, ROUGHLY_ALIKE, ALIKE) ** 2] = np.inf
        first, second = np.unravel_index(cost.argmin(), cost.shape)
        if np.isinf(cost[first, second]):
            break
        both = [first, second]
        means[first] = np.average(means[both], axis=0, weights=sizes[both])
        sizes[first] += sizes[second]
        group[group == second] = first
        others = np.isfinite(apart[first])
        apart[first, others] = apart[others, first] = np.square(means - means[first]).sum(1)[others]
        apart[second] = apart[:, second] = np.inf
    left = np.unique(group)
    left = left[np.argsort(-sizes[left], kind="stable")]
    groups = np.square(centres[:, None] - means[left]).sum(axis=2).argmin(axis=1)
    groups[weights > 0] = (group[:, None] == left).argmax(axis=1)
    return groups


def _apart(centres: np.ndarray) -> np.ndarray:
    lengths = np.square(centres, dtype=float).sum(axis=1)
    return np.maximum(lengths[:, None] + lengths - 2 * centres @ centres.T, 0)
