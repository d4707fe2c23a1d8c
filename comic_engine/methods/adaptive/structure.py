"""Whether two images show the same pattern on the ground, however bright each is."""

from __future__ import annotations

import numpy as np

from ...basics.filters import double, local_mean
from .features import Coverage, Features

#: Scale, in quarter-resolution pixels, over which patterns are compared.
WINDOW = 1.25


def detail_correlation(observed: Features, expected: Features) -> np.ndarray:
    """From -1 to 1. Shadow and haze let the ground's pattern through, and water does not."""
    first, second = observed.detail, expected.detail
    pairs = (first, second), (first, first), (second, second)
    products = np.array([np.einsum("brc,brc->rc", *pair) for pair in pairs])
    crossed, *powers = _pooled(products, observed.coverage)
    return double(crossed / np.sqrt(powers[0] * powers[1] + np.float32(1e-10)), first.shape)


def edge_agreement(pre: Features, post: Features) -> np.ndarray:
    """From -1, where the edges of the two images cross, to 1, where they run together."""
    first, second = _edge_directions(pre), _edge_directions(post)
    agreement = np.einsum("brc,brc->rc", first, second)
    return double(_pooled(agreement, pre.coverage), agreement.shape)


def _edge_directions(image: Features) -> np.ndarray:
    """Doubled angles, so that an edge's sign plays no part. Faint edges are shorter than 1."""
    down, across = np.zeros((2, *image.mean.shape), np.float32)
    np.subtract(image.mean[:, 2:], image.mean[:, :-2], out=down[:, 1:-1])
    np.subtract(image.mean[:, :, 2:], image.mean[:, :, :-2], out=across[:, :, 1:-1])
    pairs = (down, down), (across, across), (down, across)
    vertical, horizontal, crossed = (np.einsum("brc,brc->rc", *pair) for pair in pairs)
    strength = vertical + horizontal + np.float32(1e-3 * len(down))
    return np.array([vertical - horizontal, 2 * crossed]) / strength


def _pooled(image: np.ndarray, coverage: Coverage) -> np.ndarray:
    return local_mean(coverage.quartered(image), coverage.quarter, WINDOW)
