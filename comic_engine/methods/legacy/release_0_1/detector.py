"""A format-1 `adaptive` model: one direction of translation, and one class of change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....basics.filters import double, local_mean
from ....basics.storable import stored
from ....preparation.pair import Pair
from ....progress import Report
from ...copulas.gaussian_mixture import GaussianMixture
from ...dependence import describe_copulas, explain_by_mixture
from ...interface import Evidence, Explanation, Rule
from ...translation import Generator
from .parts import LIMIT, Pyramid, Ratio, Recipe, Surprise


@stored("adaptive")
@dataclass(frozen=True)
class FirstAdaptive:
    recipe: Recipe
    forward: bool
    generator: Generator | None
    surprise: Surprise
    contrast: float
    ratio: Ratio | None
    lone_surprise: float
    dependence: GaussianMixture

    rule = Rule(0.0, 1.0, -8.0, 8.0, "log-odds of change")
    halo = 40

    @property
    def translates_to(self) -> str:
        return "post" if self.forward else "pre"

    def score(self, pair: Pair, report: Report) -> Evidence:
        source, target, fine, surprise, translation = self._measure(pair)
        report(0.6)
        odds = _as_log_odds(surprise, self.lone_surprise)
        if self.ratio is not None:
            ceiling = _as_log_odds(surprise, self.recipe.veto * self.ratio.start)
            learnt = np.clip(self.ratio.log_odds(source, target, self.recipe), -LIMIT, ceiling)
            lone = np.minimum(odds, np.maximum(4 * odds, (odds - 3 * LIMIT) / 4))
            odds = np.maximum(learnt, lone)
        report(0.8)
        whiten, shape = self.surprise.regressions[0].whiten, pair.valid.shape
        changed = target.weight * (1 + np.tanh(odds / 2)) / 2
        typical = double(local_mean(whiten(target.mean(1) - translation), changed, 2), shape)
        edge = (typical * (whiten(fine - double(translation, shape)) - typical / 2)).sum(axis=0)
        evidence = np.round(np.minimum(double(odds, shape), np.maximum(edge, -4)) * 64) / 64
        return Evidence(evidence, evidence)

    def translate(self, pair: Pair) -> np.ndarray:
        return double(self._measure(pair)[-1], pair.valid.shape)

    def explain(self, pair: Pair, row: int, column: int) -> Explanation:
        return explain_by_mixture(self.dependence, self.forward, pair, row, column)

    def describe(self) -> dict[str, object]:
        regressions = self.surprise.regressions
        bands, target_bands = self.dependence.means.shape[1], len(regressions[0].intercept)
        pre_bands = bands - target_bands if self.forward else target_bands
        return {
            "explained_variance": max(regression.explained for regression in regressions),
            "contrast": self.contrast,
            "significant_change": self.ratio is not None,
            "copulas": describe_copulas(self.dependence, pre_bands),
        }

    def _measure(self, pair: Pair) -> tuple[Pyramid, Pyramid, np.ndarray, np.ndarray, np.ndarray]:
        first, second = (pair.pre, pair.post) if self.forward else (pair.post, pair.pre)
        fine = local_mean(second, pair.valid, 1)
        source = Pyramid.of(local_mean(first, pair.valid, 1), pair.valid)
        predictors, target = source, Pyramid.of(fine, pair.valid)
        if self.generator is not None:
            translated = self.generator.apply(first, pair.valid)
            predictors = Pyramid.of(local_mean(translated, pair.valid, 1), pair.valid)
        return source, target, fine, *self.surprise.measure(predictors, target, self.recipe)


def _as_log_odds(surprise: np.ndarray, even: float) -> np.ndarray:
    return np.minimum(surprise * (LIMIT / np.float32(even)) - LIMIT, LIMIT)
