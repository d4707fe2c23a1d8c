"""What the network learns of one scene: its features, averaged over the scene and its classes."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from .architecture import CELLS, SHRINKAGE
from .layers import Weights, linear, relu
from .regression import CLASSES


def context_of(
    weights: Weights, name: str, features: np.ndarray, cells: np.ndarray, scene: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From the (channels, n) features of valid pixels, the layer that hands the averages back.

    Returns its weights, and its bias as (channels, `CELLS`). The averages are also taken apart
    for ground that so far seems changed and unchanged, which refits the scene on a first answer.
    """
    summary = linear(weights, f"{name}.summarise", features)
    counted = [*relu(summary[:-1]), np.ones(len(cells))]
    whole, changed = (
        np.array([np.bincount(cells, row * share, CELLS) for row in counted]).reshape(
            -1, CLASSES, CLASSES
        )
        / len(cells)
        for share in (1, expit(summary[-1]))
    )
    mean = whole.sum((1, 2), keepdims=True)[:-1]
    all_changed = changed.sum((1, 2), keepdims=True)
    overall = [scene[:, None, None], mean, _departure(all_changed, mean), _log_share(all_changed)]
    each = []
    for axis in (2, 1):
        own, own_changed = whole.sum(axis, keepdims=True), changed.sum(axis, keepdims=True)
        each += [
            _departure(own - own_changed, mean),
            _log_share(own),
            _changed_share(own_changed, own),
        ]
    each += [_departure(whole, mean), _log_share(whole), _changed_share(changed, whole)]
    described = np.concatenate(
        [np.broadcast_to(part, (len(part), CLASSES, CLASSES)) for part in each]
    )

    digest = linear(weights, f"{name}.scene", np.concatenate(overall))
    table = linear(
        weights, f"{name}.table", relu(digest + linear(weights, f"{name}.classes", described))
    )
    gain = 1 + linear(
        weights, f"{name}.gain", np.tanh(linear(weights, f"{name}.digest", relu(digest)))
    )
    bias = table.reshape(-1, CELLS) + weights[f"{name}.mix.bias"][:, None]
    return weights[f"{name}.mix.weight"] * gain.ravel(), bias


def _departure(sums: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """A group's mean less the scene's, from its sums with its share last."""
    return (sums[:-1] - sums[-1:] * mean) / (sums[-1:] + SHRINKAGE)


def _log_share(sums: np.ndarray) -> np.ndarray:
    return np.log(sums[-1:] + SHRINKAGE / 4) / 2 + 2


def _changed_share(changed: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return 2 * changed[-1:] / (whole[-1:] + SHRINKAGE)
