"""What was learnt once, on public data: the network's weights and their calibration."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...basics.storable import save_arrays
from ...errors import ComicError

SHIPPED = Path(__file__).with_name("weights.npz")


@dataclass(frozen=True)
class Trained:
    weights: dict[str, np.ndarray]
    #: For each of `joining.TERMS`, the weight that makes the log-odds true to unseen pairs.
    stacking: np.ndarray
    #: (2, n): the kappas that those probabilities expect of maps, and the F-measures of such maps.
    forecast: np.ndarray

    def save(self, path: Path) -> None:
        save_arrays(path, {**self.weights, "stacking": self.stacking, "forecast": self.forecast})

    @classmethod
    def load(cls, path: Path | None = None) -> Trained:
        path = path or SHIPPED
        if not path.is_file():
            raise ComicError(
                f"The default method's weights, '{path}', are missing. Install COMIC again."
            )
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        stacking, forecast = arrays.pop("stacking"), arrays.pop("forecast")
        return cls(arrays, stacking, forecast)
