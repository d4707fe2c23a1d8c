"""Agreement between a change map and a reference, equation (50)."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np


@dataclass(frozen=True)
class Confusion:
    """Counts of pixels. A ratio of nothing to nothing is given as 0."""

    true_positives: int = 0
    false_positives: int = 0
    false_negatives: int = 0
    true_negatives: int = 0

    @classmethod
    def of(cls, mapped: np.ndarray, actual: np.ndarray) -> Confusion:
        cells = (mapped & actual, mapped & ~actual, ~mapped & actual, ~mapped & ~actual)
        return cls(*(int(np.count_nonzero(cell)) for cell in cells))

    def __add__(self, other: Confusion) -> Confusion:
        return Confusion(*(a + b for a, b in zip(asdict(self).values(), asdict(other).values())))

    def measures(self) -> dict[str, float]:
        tp, fp, fn, tn = asdict(self).values()
        ratios = {
            "kappa": (2 * (tp * tn - fn * fp), (tp + fp) * (fp + tn) + (tp + fn) * (fn + tn)),
            "f_measure": (2 * tp, 2 * tp + fp + fn),
            "accuracy": (tp + tn, tp + fp + fn + tn),
            "precision": (tp, tp + fp),
            "recall": (tp, tp + fn),
        }
        return {name: top / bottom if bottom else 0.0 for name, (top, bottom) in ratios.items()}
