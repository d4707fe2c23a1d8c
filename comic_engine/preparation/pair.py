"""Two images on one grid: what every method takes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .radiometry import Radiometry


@dataclass(frozen=True)
class Pair:
    """Float32 (bands, rows, columns) images scaled to about [0, 1], and zero where not valid."""

    pre: np.ndarray
    post: np.ndarray
    valid: np.ndarray
    #: Ground that the user knows to be unchanged. Only samples for fitting carry it.
    unchanged: np.ndarray | None = None
    #: (row, column) of the corner in the scene, so that lattices line up between windows.
    origin: tuple[int, int] = (0, 0)
    #: Valid pixels in the scene that a sample stands for.
    scene_pixels: int | None = None
    #: How the before and after images were scaled. Only samples for fitting carry it.
    radiometry: tuple[Radiometry, Radiometry] | None = None
    #: Each image's `native_bands`, zero where not valid, for a method that asks for them.
    native: tuple[np.ndarray, np.ndarray] | None = None
