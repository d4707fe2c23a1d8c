"""The layers of a network, on (channels, ...) arrays of NumPy."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...basics.filters import limit

#: Each layer has the arrays "name.weight" and "name.bias".
Weights = Mapping[str, np.ndarray]
#: Pixels worked on at once: few enough to stay in the processor's cache.
CHUNK = 8192


def relu(values: np.ndarray) -> np.ndarray:
    """In place."""
    return limit(values, 0)


def linear(weights: Weights, name: str, values: np.ndarray) -> np.ndarray:
    result = weights[f"{name}.weight"] @ values.reshape(len(values), -1).astype(
        np.float32, copy=False
    )
    result += weights[f"{name}.bias"][:, None]
    return result.reshape(-1, *values.shape[1:])


def convolve(weights: Weights, name: str, image: np.ndarray, dilation: int = 1) -> np.ndarray:
    """A 3 by 3 convolution of (channels, rows, columns), with zeros beyond the edges."""
    channels, rows, columns = image.shape
    width = columns + 2 * dilation
    padded = np.zeros((channels, rows + 2 * dilation + 1, width), np.float32)
    padded[:, dilation : dilation + rows, dilation : dilation + columns] = image
    # In the flattened image, each neighbour lies at a fixed distance.
    line, count = padded.reshape(channels, -1), rows * width
    kernel = weights[f"{name}.weight"].reshape(-1, 9 * channels)
    result = np.empty((len(kernel), count), np.float32)
    strides = line.strides[0], 4 * dilation * width, 4 * dilation, 4
    neighbours = np.lib.stride_tricks.as_strided(line, (channels, 3, 3, count), strides)
    for start in range(0, count, CHUNK // 2):
        part = slice(start, start + CHUNK // 2)
        np.matmul(kernel, neighbours[..., part].reshape(9 * channels, -1), out=result[:, part])
    return result.reshape(-1, rows, width)[..., :columns] + weights[f"{name}.bias"][:, None, None]


def convolve_to_few(weights: Weights, name: str, image: np.ndarray) -> np.ndarray:
    """The same, undilated. With fewer channels out than in, it is quicker to shift the products."""
    channels, rows, columns = image.shape
    kernel = weights[f"{name}.weight"].transpose(2, 3, 0, 1).reshape(-1, channels)
    result = np.zeros((len(kernel) // 9, rows + 2, columns + 2), np.float32)
    step = max(2 * CHUNK // columns, 1)
    for top in range(0, rows, step):
        strip = image[:, top : top + step]
        products = (kernel @ strip.reshape(channels, -1)).reshape(3, 3, -1, *strip.shape[1:])
        for down, across in np.ndindex(3, 3):
            part = result[:, top + 2 - down :, 2 - across :][:, : strip.shape[1], :columns]
            part += products[down, across]
    return result[:, 1:-1, 1:-1] + weights[f"{name}.bias"][:, None, None]
