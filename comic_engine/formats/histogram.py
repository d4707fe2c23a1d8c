"""Reading figures off the histogram in a run's record."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

#: The default method's 16 units of log-odds come in steps of 1/32. Each bin must hold equally many.
BINS = 256
#: These hold equally many too, also when made from the 384 bins of earlier runs.
BARS = 128


@dataclass(frozen=True)
class Histogram:
    """Equal bins, each open below and closed above. The two end bins take what lies beyond."""

    low: float
    high: float
    pixels: list[int]
    #: All zero where the grid has no ground units.
    hectares: list[float]

    def __post_init__(self) -> None:
        if not (self.low < self.high and len(self.pixels) == len(self.hectares) > 0):
            raise ValueError("has no range, or bins that do not match")

    @property
    def width(self) -> float:
        return (self.high - self.low) / len(self.pixels)

    def bars(self) -> list[int]:
        """The pixels in fewer, wider bins, to be drawn."""
        count = len(self.pixels)
        step = count // BARS if count % BARS == 0 else 1
        return [sum(self.pixels[first : first + step]) for first in range(0, count, step)]

    def above(self, threshold: float) -> tuple[float, float]:
        """Pixels and hectares above a value: exact on a bin's edge, interpolated between."""
        place = min(max((threshold - self.low) / self.width, 0), len(self.pixels) - 1e-9)
        index = math.floor(place)
        pixels, hectares = (
            sum(amounts[index + 1 :]) + amounts[index] * (index + 1 - place)
            for amounts in (self.pixels, self.hectares)
        )
        return pixels, hectares

    def stretch(self) -> tuple[float, float]:
        """The 2nd to the 99.5th percentile, which outliers do not move."""
        running = list(itertools.accumulate(self.pixels))
        first, last = (
            next(index for index, total in enumerate(running) if total >= share * running[-1])
            for share in (0.02, 0.995)
        )
        return self.low + first * self.width, self.low + (last + 1) * self.width
