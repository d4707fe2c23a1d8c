"""The network that weighs the evidence, on NumPy. `training.network` is its twin in torch.

Between its layers, features are averaged over the whole scene and over each class of ground, and
handed back to their pixels. Those averages are taken once, on the sample, and folded into the
weights, so that any window can then be scored alone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...basics.filters import double, halve
from ...basics.storable import stored
from .architecture import DILATIONS, ROUNDS
from .channels import MAPS
from .context import context_of
from .evidence import Measured
from .layers import Weights, convolve, linear, relu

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
    half = window.maps[MAPS.index("coverage")] > 0
    quarter = halve(half.astype(np.float32)) > 0
    eighth = halve(quarter.astype(np.float32)) > 0
    cells = window.classes.ravel().astype(np.intp)

    def in_context(index: int, features: np.ndarray) -> np.ndarray:
        name = f"contexts.{index}"
        average(name, features, quarter)
        mixed = weights[f"{name}.mix"] @ features.reshape(len(features), -1)
        mixed += weights[f"{name}.table"].take(cells, axis=1, mode="wrap")
        features += linear(weights, f"{name}.back", relu(mixed)).reshape(features.shape)
        return _masked(features, quarter)

    fine = _masked(relu(linear(weights, "input", window.maps)), half)
    features = in_context(0, _masked(linear(weights, "down", halve(fine)), quarter))
    features += _masked(relu(convolve(weights, "near", features)), quarter)
    coarse = start = halve(features)
    for index, dilation in enumerate(DILATIONS):
        coarse = coarse + _masked(relu(convolve(weights, f"far.{index}", coarse, dilation)), eighth)
    features += _masked(double(coarse - start, quarter.shape), quarter)
    for index in range(1, ROUNDS):
        features = in_context(index, features)

    fine = linear(weights, "skip", fine)
    fine += double(linear(weights, "up", features), half.shape)
    fine = _masked(relu(fine), half)
    change, *gains = double(convolve(weights, "output", fine), window.detail.shape)
    for gain, detail in zip(gains, window.detail):
        change += gain * detail
    return Answer(change, linear(weights, "covers", fine).reshape(-1, 2, *half.shape))


def _masked(features: np.ndarray, valid: np.ndarray) -> np.ndarray:
    if not valid.all():
        features *= valid
    return features
