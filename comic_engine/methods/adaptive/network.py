"""The network that weighs the evidence, on NumPy. `training.network` is its twin in torch.

Between its layers, features are averaged over the whole scene and over each class of ground, and
handed back to their pixels. Those averages are taken once, on the sample, and folded into the
weights, so that any window can then be scored alone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...basics.filters import double, halve, limit
from ...basics.storable import stored
from .architecture import DILATIONS, ROUNDS
from .context import context_of
from .evidence import Measured
from .layers import CHUNK, Weights, convolve, convolve_to_few, linear, relu

#: The layers that scoring needs as they were trained.
KEPT = (
    "down",
    "near",
    "far.",
    "up",
    "skip",
    "output",
    "covers",
    *(f"contexts.{n}.back" for n in range(ROUNDS)),
)
#: Training stores no larger evidence.
LARGEST_INPUT = 4.0


@dataclass(frozen=True)
class Answer:
    """Log-odds, before calibration."""

    change: np.ndarray
    #: (`channels.COVERS`, before and after, rows / 2, columns / 2)
    covers: np.ndarray


@stored("scene_network")
@dataclass(frozen=True)
class SceneNetwork:
    """The trained network, with what it found in one scene folded in."""

    weights: dict[str, np.ndarray]

    @classmethod
    def fit(
        cls, trained: Weights, sample: Measured, numbers: np.ndarray
    ) -> tuple[SceneNetwork, Answer]:
        """Also answers for the sample."""
        weights = {name: array for name, array in trained.items() if name.startswith(KEPT)}
        scene = relu(linear(trained, "numbers", numbers))
        weights["input.weight"] = trained["input.weight"] * (
            1 + linear(trained, "input_gain", scene)
        )
        weights["input.bias"] = trained["input.bias"] + linear(trained, "input_bias", scene)

        def average(name: str, features: np.ndarray, valid: np.ndarray) -> None:
            mix, table = context_of(trained, name, features[:, valid], sample.classes[valid], scene)
            weights.update({f"{name}.mix": mix, f"{name}.table": table})

        return cls(weights), _forward(weights, sample, average)

    def answer(self, window: Measured) -> Answer:
        """For a window whose sides are multiples of `architecture.STRIDE`."""
        return _forward(self.weights, window, lambda *_: None)


def _forward(
    weights: Weights,
    window: Measured,
    average: Callable[[str, np.ndarray, np.ndarray], None],
) -> Answer:
    half = window.map("coverage") > 0
    quarter = halve(half.astype(np.float32)) > 0
    eighth = halve(quarter.astype(np.float32)) > 0
    cells = window.classes.ravel().astype(np.intp)

    def in_context(index: int, features: np.ndarray) -> np.ndarray:
        name = f"contexts.{index}"
        average(name, features, quarter)
        points = features.reshape(len(features), -1)
        for start in range(0, len(cells), CHUNK):
            part = slice(start, start + CHUNK)
            mixed = weights[f"{name}.mix"] @ points[:, part]
            mixed += weights[f"{name}.table"].take(cells[part], axis=1, mode="wrap")
            points[:, part] += linear(weights, f"{name}.back", relu(mixed))
        return _masked(points.reshape(features.shape), quarter)

    fine, halved = _read(weights, window.maps, half)
    features = in_context(0, _masked(linear(weights, "down", halved), quarter))
    features += _masked(relu(convolve(weights, "near", features)), quarter)
    coarse = start = halve(features)
    for index, dilation in enumerate(DILATIONS):
        coarse = coarse + _masked(relu(convolve(weights, f"far.{index}", coarse, dilation)), eighth)
    features += _masked(double(coarse - start, quarter.shape), quarter)
    for index in range(1, ROUNDS):
        features = in_context(index, features)

    for plane, rising in zip(fine, linear(weights, "up", features)):
        plane += double(rising, half.shape)
        _masked(relu(plane), half)
    change, *gains = convolve_to_few(weights, "output", fine)
    change = double(change, window.detail.shape)
    for gain, detail in zip(gains, window.detail):
        gain = double(gain, detail.shape)
        change += np.multiply(gain, detail, out=gain)
    return Answer(change, linear(weights, "covers", fine).reshape(-1, 2, *half.shape))


def _read(
    weights: Weights, maps: dict[int, np.ndarray], valid: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The input layer's features: those that skip the coarser layers, and all of them halved."""
    rows, columns = valid.shape
    # As one more map, the mask brings in the bias where it is due.
    kernel = np.column_stack([weights["input.weight"][:, list(maps)], weights["input.bias"]])
    skipping = np.empty((len(weights["skip.bias"]), rows, columns), np.float32)
    halved = np.empty((len(kernel), rows // 2, columns // 2), np.float32)
    step = 2 * max(CHUNK // columns // 2, 1)
    for top in range(0, rows, step):
        strip = np.array([plane[top : top + step] for plane in (*maps.values(), valid)], np.float32)
        features = relu(kernel @ limit(strip.reshape(len(strip), -1), high=LARGEST_INPUT))
        features = features.reshape(len(kernel), -1, columns)
        skipping[:, top : top + step] = linear(weights, "skip", features)
        halved[:, top // 2 : (top + step) // 2] = halve(features)
    return skipping, halved


def _masked(features: np.ndarray, valid: np.ndarray) -> np.ndarray:
    if not valid.all():
        features *= valid
    return features
