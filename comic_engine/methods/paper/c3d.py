"""Conditional copula change detection (Mercier, Moser and Serpico 2008), the paper's baseline.

An Ali-Mikhail-Haq copula predicts the local statistics of the after image from the before
image, and the Kullback-Leibler divergence compares them with those observed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from ...basics.clustering import otsu_threshold
from ...basics.filters import local_mean
from ...basics.storable import stored
from ...basics.subsets import evenly
from ...options import Options
from ...preparation.pair import Pair
from ...progress import Report
from ..copulas.families import amh_log_density
from ..copulas.measures import uniform_scores, value_density
from ..interface import EXPLANATION_AXIS, Evidence, Explanation, Rule

FIT_POINTS = 20_000
QUANTILES = (np.arange(256) + 0.5) / 256
#: Sigma, in pixels, of the window that local statistics are taken over.
WINDOW = 3.0
VARIANCE_FLOOR = 1e-3


@stored("c3d", pre="q", post="q")
@dataclass(frozen=True)
class C3d:
    #: Quantiles of each image's brightness on unchanged ground.
    pre: np.ndarray
    post: np.ndarray
    theta: float
    rule: Rule

    halo = 10
    translates_to = "post"

    @classmethod
    def fit(cls, sample: Pair, options: Options, report: Report) -> C3d:
        ground = sample.valid if sample.unchanged is None else sample.unchanged
        chosen = evenly(np.count_nonzero(ground), FIT_POINTS)
        pre, post = sample.pre[0][ground][chosen], sample.post[0][ground][chosen]
        u, v = uniform_scores(pre, np.sort(pre)), uniform_scores(post, np.sort(post))
        theta = optimize.minimize_scalar(
            lambda theta: -amh_log_density(u, v, theta).mean(), bounds=(-1, 0.999), method="bounded"
        ).x
        rule = Rule(0, 0, 0, 0, "log of 1 + symmetric Kullback-Leibler divergence")
        fitted = cls(np.quantile(pre, QUANTILES), np.quantile(post, QUANTILES), float(theta), rule)
        difference = fitted.score(sample, report).difference[sample.valid]
        threshold, high = otsu_threshold(difference), float(difference.max()) + 1e-3
        step = float(difference.std()) / 4
        return replace(fitted, rule=replace(rule, threshold=threshold, step=step, high=high))

    def score(self, pair: Pair, report: Report) -> Evidence:
        moments = np.array([*self._conditional_moments(pair), pair.post[0], pair.post[0] ** 2])
        expected, expected_square, seen, seen_square = local_mean(moments, pair.valid, WINDOW)
        report(0.9)
        first = np.maximum(expected_square - expected**2, VARIANCE_FLOOR)
        second = np.maximum(seen_square - seen**2, VARIANCE_FLOOR)
        gap = (expected - seen) ** 2
        divergence = ((first + gap) / second + (second + gap) / first) / 2 - 1
        difference = np.log1p(divergence).astype(np.float32)
        return Evidence(difference, difference)

    def translate(self, pair: Pair) -> np.ndarray:
        return self._conditional_moments(pair)[:1]

    def explain(self, pair: Pair, row: int, column: int) -> Explanation:
        pre, post = local_mean(np.array([pair.pre[0], pair.post[0]]), pair.valid, WINDOW)
        copula = partial(amh_log_density, theta=self.theta)
        density = value_density(copula, self.pre, self.post, EXPLANATION_AXIS)
        return Explanation(0, 0, pre[row, column], post[row, column], density)

    def describe(self) -> dict[str, Any]:
        copula = {"pre_band": 0, "post_band": 0, "family": "ali_mikhail_haq", "theta": self.theta}
        return {"copulas": [copula]}

    def _conditional_moments(self, pair: Pair) -> np.ndarray:
        """The mean and mean square of the after value, given each before value."""
        weights = np.exp(amh_log_density(QUANTILES[:, None], QUANTILES, self.theta))
        weights /= weights.sum(axis=1, keepdims=True)
        moments = [np.interp(pair.pre[0], self.pre, weights @ self.post**k) for k in (1, 2)]
        return np.array(moments, np.float32)
