"""COMIC as published: Li, Li, Wang, Wang and Varshney, section 3."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...basics.storable import stored
from ...options import Options
from ...preparation.pair import Pair
from ...progress import Report, part
from ..copulas.measures import uniform_scores, value_density
from ..copulas.mixture import CopulaMixture, fit_mixture
from ..interface import EXPLANATION_AXIS, Evidence, Explanation, Rule
from ..translation import Generator, train_generators
from .decision import Boundary, two_stage_kmeans
from .segment_decision import kmeans_rule, painted, segmenters
from .superpixels import Segmenter


@stored("band_copulas", pre="an", post="bn")
@dataclass(frozen=True)
class BandCopulas:
    """Sorted (bands, superpixels) samples as marginals, and a mixture for each band pair."""

    pre: np.ndarray
    post: np.ndarray
    mixtures: list[list[CopulaMixture]]

    def statistics(self, pre: np.ndarray, post: np.ndarray) -> np.ndarray:
        """Equation (42), as (pre bands, post bands, superpixels)."""
        us, vs = _scores(pre, self.pre), _scores(post, self.post)
        return -np.array(
            [
                [mixture.log_density(u, v) for v, mixture in zip(vs, row)]
                for u, row in zip(us, self.mixtures)
            ]
        )


@stored("published")
@dataclass(frozen=True)
class Published:
    generator: Generator
    segmenter: Segmenter
    copulas: BandCopulas
    boundary: Boundary
    rule: Rule

    translates_to = "post"

    @property
    def halo(self) -> int:
        return self.segmenter.halo

    @classmethod
    def fit(cls, sample: Pair, options: Options, report: Report) -> Published:
        generator, _ = train_generators(sample, options, part(report, 0, 0.85))
        translated = generator.apply(sample.pre, sample.valid)
        fitting, testing = segmenters(sample, options)
        learnt = fitting.segment(sample.pre, translated, sample.valid)
        report(0.9)
        tested = testing.segment(sample.pre, sample.post, sample.valid)
        pre, post = tested.means(sample.pre), tested.means(sample.post)
        copulas = _fit_copulas(
            learnt.means(sample.pre), learnt.means(translated), learnt.means(sample.post), options,
            part(report, 0.95, 1),
        )  # fmt: skip
        difference = copulas.statistics(pre, post).max(axis=(0, 1))  # Equation (44).
        features = np.concatenate([pre, post])
        boundary = two_stage_kmeans(features, difference, alpha=options.alpha, seed=options.seed)
        rule = kmeans_rule(boundary, difference, "negative log copula density")
        return cls(generator, testing, copulas, boundary, rule)

    def score(self, pair: Pair, report: Report) -> Evidence:
        superpixels = self.segmenter.segment(pair.pre, pair.post, pair.valid, pair.origin)
        report(0.9)
        pre, post = superpixels.means(pair.pre), superpixels.means(pair.post)
        difference = self.copulas.statistics(pre, post).max(axis=(0, 1))
        return painted(superpixels, np.concatenate([pre, post]), difference, self.boundary)

    def translate(self, pair: Pair) -> np.ndarray:
        return self.generator.apply(pair.pre, pair.valid)

    def explain(self, pair: Pair, row: int, column: int) -> Explanation:
        superpixels = self.segmenter.segment(pair.pre, pair.post, pair.valid, pair.origin)
        here = [superpixels.labels[row, column]]
        pre, post = superpixels.means(pair.pre)[:, here], superpixels.means(pair.post)[:, here]
        i, j = divmod(int(self.copulas.statistics(pre, post).argmax()), len(post))
        mixture = self.copulas.mixtures[i][j]
        density = value_density(
            mixture.log_density, self.copulas.pre[i], self.copulas.post[j], EXPLANATION_AXIS
        )
        return Explanation(i, j, pre[i, 0], post[j, 0], density)

    def describe(self) -> dict[str, Any]:
        return {
            "superpixel_size": self.segmenter.size,
            "alpha": self.boundary.alpha,
            "copulas": [
                {"pre_band": i, "post_band": j, "family": "gaussian_and_tail", **asdict(mixture)}
                for i, row in enumerate(self.copulas.mixtures)
                for j, mixture in enumerate(row)
            ],
        }


def _fit_copulas(
    pre: np.ndarray, translated: np.ndarray, post: np.ndarray, options: Options, report: Report
) -> BandCopulas:
    pre_sorted, translated_sorted = np.sort(pre), np.sort(translated)
    pairs = list(zip(_scores(translated, translated_sorted), _scores(post, np.sort(post))))
    mixtures = []
    for index, u in enumerate(_scores(pre, pre_sorted)):
        report(index / len(pre))
        limits = {"theta_max": options.theta_max, "tolerance": options.em_tolerance}
        mixtures.append([fit_mixture(u, v, observed=observed, **limits) for v, observed in pairs])
    return BandCopulas(pre_sorted, translated_sorted, mixtures)


def _scores(values: np.ndarray, samples: np.ndarray) -> list[np.ndarray]:
    return [uniform_scores(band, sample) for band, sample in zip(values, samples)]
