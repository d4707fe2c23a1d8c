"""From Sentinel-1's stored amplitudes to sigma nought, by the table in its annotation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...grids.grid import Window
from .products.files import element, elements, read_file


@dataclass(frozen=True)
class Calibration:
    rows: np.ndarray
    columns: np.ndarray
    #: (rows, columns): the amplitude that stands for a backscatter of 1.
    gains: np.ndarray

    def power(self, amplitude: np.ndarray, window: Window) -> np.ndarray:
        """Sigma nought is (amplitude / gain)², with the gain interpolated both ways."""
        columns = window.column + np.arange(window.columns)
        across = np.array([np.interp(columns, self.columns, line) for line in self.gains], "f4")
        places = np.interp(window.row + np.arange(window.rows), self.rows, range(len(self.rows)))
        upper = places.astype(int)
        lower, share = np.minimum(upper + 1, len(self.rows) - 1), (places % 1).astype("f4")[:, None]
        return (amplitude / (across[upper] * (1 - share) + across[lower] * share)) ** 2


def read_calibration(path: str) -> Calibration | None:
    """None if the file holds no table."""
    vectors = elements(read_file(path), "calibrationVector")
    if not vectors:
        return None
    try:
        lines = {
            float(element(vector, "line")): [
                np.array(element(vector, tag).split(), float) for tag in ("pixel", "sigmaNought")
            ]
            for vector in vectors
        }
        rows, columns = sorted(lines), next(iter(lines.values()))[0]
        gains = np.array([np.interp(columns, *lines[row]) for row in rows])
        if not (np.isfinite(gains).all() and gains.min() > 0):
            raise ValueError(path)
    except ValueError:
        raise InputError(
            f"The calibration table '{path}' is damaged. Download the product again."
        ) from None
    return Calibration(np.array(rows), columns, gains)
