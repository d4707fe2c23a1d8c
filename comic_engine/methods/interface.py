"""What every method provides."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..basics.storable import stored
from ..options import Options
from ..preparation.pair import Pair
from ..progress import Report

#: Scaled values at which an explanation gives the fitted density, on both axes.
EXPLANATION_AXIS = np.linspace(-0.2, 1.2, 56)


@stored("rule")
@dataclass(frozen=True)
class Rule:
    """The scale of a difference map, and where on it change begins."""

    threshold: float
    #: How far one unit of sensitivity lowers the threshold.
    step: float
    #: The range that the histogram covers.
    low: float
    high: float
    unit: str

    def at(self, sensitivity: float) -> float:
        return self.threshold - sensitivity * self.step


@dataclass(frozen=True)
class Covers:
    """What lies on the ground, as (before and after, rows, columns)."""

    #: Where cloud or its shadow does.
    hidden: np.ndarray
    #: The log-odds that water does.
    water: np.ndarray


@dataclass(frozen=True)
class Evidence:
    difference: np.ndarray
    #: What the threshold applies to: the difference, plus any term for the images' own values.
    decisive: np.ndarray
    #: Where cloud or its shadow hides the ground in either image, for a method that can tell.
    hidden: np.ndarray | None = None
    #: For a method that can tell. With them, hidden ground is left out of the map as not observed.
    covers: Covers | None = None


@dataclass(frozen=True)
class Explanation:
    """One place, seen in the two bands that say most about it."""

    pre_band: int
    post_band: int
    pre_value: float
    post_value: float
    #: Density of unchanged ground over `EXPLANATION_AXIS`, as (post, pre).
    density: np.ndarray


class Detector(Protocol):
    """A fitted method, which scores any window."""

    @property
    def rule(self) -> Rule: ...

    @property
    def halo(self) -> int:
        """Pixels of context that `score` needs on each side. A multiple of 2."""

    @property
    def translates_to(self) -> str:
        """The image, "pre" or "post", whose bands `translate` returns."""

    def score(self, pair: Pair, report: Report) -> Evidence: ...

    def translate(self, pair: Pair) -> np.ndarray: ...

    def explain(self, pair: Pair, row: int, column: int) -> Explanation: ...

    def describe(self) -> dict[str, Any]:
        """JSON for the run record. The fitted copulas go under "copulas"."""


class Learner(Protocol):
    """A method's class, which fits a detector to a bounded sample."""

    def fit(self, sample: Pair, options: Options, report: Report) -> Detector: ...
