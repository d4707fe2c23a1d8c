"""A format-2 `adaptive` model: translations, mixtures, water and a direct comparison."""

from __future__ import annotations

import functools
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ....basics.filters import double
from ....basics.storable import stored
from ....preparation.pair import Pair
from ....progress import Report
from ...copulas.gaussian_mixture import GaussianMixture
from ...dependence import describe_copulas, explain_by_mixture
from ...interface import Evidence, Explanation, Rule
from .clouds import Clouds, cloud_cover
from .direction import Direction
from .features import Images, features_of
from .findings import Findings
from .likeness import Likeness
from .odds import LIMIT, SUSPECTED
from .shadows import shaded
from .water import Water

#: When only water is wanted, other evidence may flag ground this far short of looking like it.
WET_ENOUGH = np.float32(2)


@stored("adaptive_2")
@dataclass(frozen=True)
class SecondAdaptive:
    #: The direction that shows the main change comes first.
    directions: list[Direction]
    water: Water | None
    #: How far the water speaks in place of the main direction's mixtures, from 0 to 1.
    water_weight: float
    #: Whether change that is not new water is left out.
    water_only: bool
    #: Whether water has to be told from shadow by the ground's pattern.
    shadows: bool
    likeness: Likeness | None
    #: How far the likeness speaks in place of all else.
    likeness_weight: float
    #: For the before and the after image.
    clouds: list[Clouds | None]
    #: The before and after bands together on unchanged ground, for explanations.
    dependence: GaussianMixture
    findings: Findings

    rule = Rule(0.0, 1.0, -float(LIMIT), float(LIMIT), "log-odds of change")
    halo = 40

    @property
    def target(self) -> str:
        return "flood" if self.water_only else "any"

    @property
    def translates_to(self) -> str:
        return "post" if self.directions[0].forward else "pre"

    def score(self, pair: Pair, report: Report) -> Evidence:
        images, odds = features_of(pair), np.zeros(pair.valid.shape, np.float32)
        report(0.2)
        if self.likeness_weight < 1:
            odds += np.float32(1 - self.likeness_weight) * self._translated_odds(images, report)
        if self.likeness is not None:
            odds += np.float32(self.likeness_weight) * self.likeness.log_odds(pair)
        if self.water_only:
            wet = -LIMIT if self.water is None else double(self.water.log_odds(images), odds.shape)
            np.minimum(odds, np.maximum(wet + WET_ENOUGH, SUSPECTED), out=odds)
        # Finer steps would be noise, and would double the size of the file.
        odds = np.round(odds * 32) / 32
        return Evidence(odds, odds)

    def translate(self, pair: Pair) -> np.ndarray:
        return double(self.directions[0].measure(features_of(pair))[1], pair.valid.shape)

    def explain(self, pair: Pair, row: int, column: int) -> Explanation:
        return explain_by_mixture(self.dependence, self.directions[0].forward, pair, row, column)

    def describe(self) -> dict[str, Any]:
        main = self.directions[0]
        bands, target_bands = self.dependence.means.shape[1], len(main.surprise.close.intercept)
        pre_bands = bands - target_bands if main.forward else target_bands
        return {
            **asdict(self.findings),
            "significant_change": self.findings.belief > 0,
            "water_weight": self.water_weight,
            "likeness_weight": self.likeness_weight,
            "copulas": describe_copulas(self.dependence, pre_bands),
        }

    def _translated_odds(self, images: Images, report: Report) -> np.ndarray:
        """A place is as changed as the account that speaks most for it says."""
        shape, cloudy = images[0].valid.shape, cloud_cover(self.clouds, images)
        measured: dict[bool, tuple[np.ndarray, np.ndarray]] = {}
        accounts = []
        for index, direction in enumerate(self.directions):
            if direction.forward not in measured:
                measured[direction.forward] = direction.measure(images)
            surprise, translation = measured[direction.forward]
            report(0.6)
            doubtful = cloudy
            if self.shadows and self.water is not None:
                doubtful = cloudy | shaded(images[1], translation, self.water.target_weights)
            odds = direction.class_log_odds(images, surprise, translation)
            lone = direction.lone_log_odds(surprise)
            for layer in (odds, lone):
                np.minimum(layer, SUSPECTED, out=layer, where=doubtful)
            water = None if index or self.water is None else self.water.log_odds(images)
            if water is not None:
                lone = np.maximum(lone, np.minimum(np.maximum(water, odds), SUSPECTED))
            if water is None or not self.water_weight:
                accounts.append(direction.sharpened(np.maximum(odds, lone), images, translation))
                continue
            weighed = np.float32(self.water_weight) * double(water, shape)
            if self.water_weight < 1:
                sharp = direction.sharpened(odds, images, translation)
                weighed += np.float32(1 - self.water_weight) * sharp
            accounts += [weighed, double(lone, shape)]
        return functools.reduce(np.maximum, accounts)
