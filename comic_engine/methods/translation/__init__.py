"""Image translation by CycleGAN. Importing this module does not import torch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.filters import fill_nearest
from ...basics.storable import stored
from ...options import Options
from ...preparation.pair import Pair
from ...progress import Report

DEFAULT_WINDOW = 32


@stored("generator", source_range="ra", target_range="rb")
@dataclass(frozen=True)
class Generator:
    """A trained mapping, with the (2, bands) value ranges that its -1 and 1 stand for."""

    weights: dict[str, np.ndarray]
    source_range: np.ndarray
    target_range: np.ndarray

    def apply(self, image: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """Translate a (bands, rows, columns) window. It is all convolutions, so has no seams."""
        from .cyclegan import translate

        signed = translate(self.weights, _signed(image, valid, self.source_range))
        low, high = self.target_range[..., None, None]
        return (low + (signed + 1) / 2 * (high - low)) * valid


def train_generators(sample: Pair, options: Options, report: Report) -> tuple[Generator, Generator]:
    """The before-to-after and after-to-before mappings."""
    from .cyclegan import train

    shortest = min(sample.valid.shape)
    window = min(options.window or min(DEFAULT_WINDOW, shortest // 2), shortest)
    pre_range, post_range = (
        np.percentile(image[:, sample.valid], [0.01, 99.99], axis=1).astype(np.float32)
        + np.array([[0], [1e-6]], np.float32)
        for image in (sample.pre, sample.post)
    )
    forward, backward = train(
        _signed(sample.pre, sample.valid, pre_range),
        _signed(sample.post, sample.valid, post_range),
        sample.valid,
        window=window,
        stride=options.window_step or window // 8,
        steps=options.training_steps,
        warmup=options.warmup_steps,
        cycle_weight=options.cycle_weight,
        seed=options.seed,
        device=options.device,
        report=report,
    )
    return Generator(forward, pre_range, post_range), Generator(backward, post_range, pre_range)


def _signed(image: np.ndarray, valid: np.ndarray, limits: np.ndarray) -> np.ndarray:
    low, high = limits[..., None, None]
    return np.clip(2 * (fill_nearest(image, valid) - low) / (high - low) - 1, -1, 1)
