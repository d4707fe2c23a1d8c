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
    #: The factor that makes the log-odds true to unseen pairs.
    calibration: float
    #: (2, n): the F-measures that those probabilities expect of maps, and what such maps scored.
    forecast: np.ndarray

    def save(self, path: Path) -> None:
        save_arrays(
            path,
            {**self.weights, "calibration": np.array(self.calibration), "forecast": self.forecast},
        )

    @classmethod
    def load(cls, path: Path | None = None) -> Trained:
        path = path or SHIPPED
        if not path.is_file():
            raise ComicError(
                f"The default method's weights, '{path}', are missing. Install COMIC again."
            )
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        calibration, forecast = arrays.pop("calibration"), arrays.pop("forecast")
        return cls(arrays, float(calibration), forecast)
