"""Varying an episode's evidence each time that it is used, so that none is learnt by heart."""

from __future__ import annotations

import functools

import numpy as np
from numpy.random import Generator

from comic_engine.methods.adaptive.architecture import STRIDE
from comic_engine.methods.adaptive.channels import MAPS

from .dataset import STEP
from .simulation.fields import fractal

#: The share of each side that is kept.
CROP = 5 / 6
#: The maps that say whether the two images show one pattern.
PATTERNS = [MAPS.index("edge_agreement"), *(MAPS.index("detail_correlation", s) for s in (0, 1))]


def augmented(rng: Generator, layers: list[np.ndarray]) -> list[np.ndarray]:
    """Square layers of any resolutions, with the maps first."""
    size = max(map(len, layers))
    kept = round(CROP * size / STRIDE) * STRIDE
    top, left = 4 * rng.integers((size - kept) // 4 + 1, size=2)
    layers = [
        layer[top // step : (top + kept) // step, left // step : (left + kept) // step]
        for layer, step in ((layer, size // len(layer)) for layer in layers)
    ]
    maps = layers[0] = layers[0].copy()
    if rng.random() < 0.5:
        _decorrelate(rng, maps)
    for side in (0, 1):
        if rng.random() < 0.4:
            _restretch(rng, maps, side)
    transposed, down, across = rng.integers(2, size=3)
    layers = [layer.swapaxes(0, 1) if transposed else layer for layer in layers]
    return [layer[:: 1 - 2 * down, :: 1 - 2 * across] for layer in layers]


def _decorrelate(rng: Generator, maps: np.ndarray) -> None:
    """Wet soil and growing crops take the common pattern away in patches, and are no change."""
    patches = _patches(len(maps), int(rng.integers(64)))
    share = np.clip(rng.uniform(0.3, 1.5) + patches, rng.uniform(0, 0.3), 1)
    maps[..., PATTERNS] = maps[..., PATTERNS] * share[..., None]


def _restretch(rng: Generator, maps: np.ndarray, side: int) -> None:
    """A black sea or a white cloud elsewhere in a scene squeezes all else towards the other end."""
    valid, gain = maps[..., MAPS.index("coverage")] > 0, rng.uniform(0.45, 1)
    offset = rng.uniform(-1.5, 1.5) * (1 - gain)
    for name, shift in (("brightness", offset), ("above_otsu", 1.5 * offset)):
        plane = maps[..., MAPS.index(name, side)]
        plane[:] = np.clip(gain * plane + shift / STEP, -4 / STEP, 4 / STEP) * valid


@functools.lru_cache(None)
def _patches(size: int, seed: int) -> np.ndarray:
    return fractal(np.random.default_rng(seed), size, 4 + seed / 4)
