"""Random fields over a square, and the shapes that are cut from them."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from comic_engine.basics.filters import local_mean

Item = TypeVar("Item")


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng: Generator, items: Sequence[Item], weights: Sequence[float] | None = None) -> Item:
    return items[
        rng.choice(len(items), p=None if weights is None else np.divide(weights, sum(weights)))
    ]


def smooth(image: np.ndarray, sigma: float) -> np.ndarray:
    return local_mean(
        image.astype(np.float32), np.ones(image.shape[-2:], np.float32), round(sigma, 1)
    )


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() + np.float32(1e-9))


def noise(rng: Generator, size: int, scale: float) -> np.ndarray:
    """Gaussian noise of variance 1 that is smooth over about `scale` pixels."""
    kernel = _kernel(size, round(2 ** (round(4 * np.log2(max(scale, 0.4))) / 4), 2))
    return kernel @ rng.standard_normal((kernel.shape[1],) * 2, np.float32) @ kernel.T


def fractal(rng: Generator, size: int, scale: float, roughness: float = 0.55) -> np.ndarray:
    """Noise at `scale` and at ever finer ones, each weaker by `roughness`."""
    octaves = range(max(int(np.log(scale) / np.log(2.5)), 0) + 1)
    return standardised(
        np.sum([roughness**k * noise(rng, size, scale / 2.5**k) for k in octaves], 0)
    )


def axes(rng: Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in pixels, at a random angle, from a random place."""
    rows, columns = np.indices((size, size), np.float32) - np.float32(size) * rng.random(
        (2, 1, 1), np.float32
    )
    angle = rng.uniform(0, 2 * np.pi)
    sine, cosine = np.float32(np.sin(angle)), np.float32(np.cos(angle))
    return cosine * rows + sine * columns, cosine * columns - sine * rows


def distance_to_curve(rng: Generator, size: int, bends: float) -> np.ndarray:
    """Roughly, in pixels, from a line that winds by up to `bends` pixels."""
    along, across = axes(rng, size)
    wavelength = rng.uniform(0.08, 0.4) * size
    across += bends * np.sin(along / wavelength + rng.uniform(0, 6)) + 0.4 * bends * noise(
        rng, size, wavelength
    )
    return np.abs(across) / np.maximum(np.hypot(*np.gradient(across)), 0.5)


def parcels(rng: Generator, size: int, side: float, warp: float = 0) -> np.ndarray:
    """Numbers below 4096 for fields of about `side` pixels, which `warp` makes organic."""
    along, across = axes(rng, size)
    if warp:
        along, across = (a + warp * side * fractal(rng, size, side, 0.45) for a in (along, across))
    cuts = np.cumsum(side * rng.uniform(0.4, 1.6, int(4 * size / side) + 4))
    row = np.searchsorted(cuts - cuts.mean(), along)
    widths = side * log_uniform(rng, 0.5, 2) * rng.uniform(0.5, 1.5, len(cuts) + 1)
    column = np.floor(across / widths[row] + rng.random(len(widths))[row]).astype(int)
    return (row * 157 + column) % 4096


def patches(rng: Generator, size: int, count: int, *, square: bool, stretch: float) -> np.ndarray:
    """The distance to the nearest of some rectangles or ellipses, each in its own units."""
    along, across = axes(rng, size)
    scatter, nearest = size * log_uniform(rng, 0.08, 0.5), np.full((size, size), np.inf, np.float32)
    for index in range(count):
        first, second = rng.normal(0, scatter * (index > 0), 2).tolist()
        extent, shape = log_uniform(rng, 0.4, 1), log_uniform(rng, 1, stretch)
        a, b = np.abs(along - first) / shape, np.abs(across - second)
        a, b = (b / shape, a * shape) if square and rng.random() < 0.5 else (a, b)
        nearest = np.minimum(nearest, (np.maximum(a, b) if square else np.hypot(a, b)) / extent)
    return nearest


def lowest(priority: np.ndarray, share: float, allowed: np.ndarray) -> np.ndarray:
    """That share of the square, among the allowed pixels, which has the lowest priority."""
    values = priority[allowed]
    count = min(int(share * priority.size), int(0.95 * len(values)))
    return allowed & (priority < np.partition(values, count)[count]) if count else allowed & False


@functools.lru_cache(maxsize=128)
def _kernel(size: int, scale: float) -> np.ndarray:
    step = max(scale, 1)
    knots = np.arange(-2 * step, size + 2 * step, step)
    kernel = np.exp(np.maximum(-0.5 * ((np.arange(size)[:, None] - knots) / scale) ** 2, -20))
    return (kernel / np.linalg.norm(kernel, axis=1, keepdims=True)).astype(np.float32)
