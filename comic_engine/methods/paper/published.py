"""COMIC as published: Li, Li, Wang, Wang and Varshney, section 3."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ...basics.storable import stored
from ...options import Options
from ...preparation.pair import Pair
from ...progress import Report, part
from ..copulas.measures import lower_tail_lead, uniform_scores, value_density
from ..copulas.mixture import CopulaMixture, fit_mixture
from ..interface import EXPLANATION_AXIS, Evidence, Explanation, Rule
from ..translation import Generator, train_generators
from ..translation.trust import trusted_ground
from .decision import Decision, two_stage_kmeans
from .segment_decision import kmeans_rule, painted, segment_for_fitting, segment_for_testing
from .superpixels import Segmenter

#: The paper's alpha weighs the difference against 8-bit values, and ours run from 0 to 1.
GREY_LEVELS = 255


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
    boundary: Decision
    rule: Rule

    translates_to = "post"

    @property
    def halo(self) -> int:
        return self.segmenter.halo

    @classmethod
    def fit(cls, sample: Pair, options: Options, report: Report) -> Published:
        generator, _ = train_generators(sample, options, part(report, 0, 0.85))
        translated = generator.apply(sample.pre, sample.valid)
        trusted = trusted_ground(sample.pre, sample.post, translated, sample.valid)
        report(0.87)
        learnt = segment_for_fitting(sample, translated, options)
        report(0.9)
        testing, tested = segment_for_testing(sample, options)
        pre, post = tested.means(sample.pre), tested.means(sample.post)
        shares = tested.means(trusted[None])[0]
        sound = shares >= min(0.5, np.median(shares))
        copulas = _fit_copulas(
            learnt.means(sample.pre), learnt.means(translated), (pre[:, sound], post[:, sound]),
            options, part(report, 0.95, 1),
        )  # fmt: skip
        difference = copulas.statistics(pre, post).max(axis=(0, 1))  # Equation (44).
        features = np.concatenate([pre, post])
        alpha = options.alpha / GREY_LEVELS if options.alpha else None
        boundary = two_stage_kmeans(
            features, difference, alpha=alpha, seed=options.seed, at_least=True
        )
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
            "alpha": self.boundary.alpha * GREY_LEVELS,
            "copulas": [
                {"pre_band": i, "post_band": j, "family": "gaussian_and_tail", **asdict(mixture)}
                for i, row in enumerate(self.copulas.mixtures)
                for j, mixture in enumerate(row)
            ],
        }


def _fit_copulas(
    pre: np.ndarray,
    translated: np.ndarray,
    unchanged: tuple[np.ndarray, np.ndarray],
    options: Options,
    report: Report,
) -> BandCopulas:
    """`unchanged` holds the real pair's features where the translation holds."""
    pre_sorted, translated_sorted = np.sort(pre), np.sort(translated)
    real_us, real_vs = (_scores(values, np.sort(values)) for values in unchanged)
    vs = _scores(translated, translated_sorted)
    fit = partial(fit_mixture, theta_max=options.theta_max, tolerance=options.em_tolerance)
    mixtures = []
    for index, u in enumerate(_scores(pre, pre_sorted)):
        report(index / len(pre))
        # One tail holds few superpixels, so the after bands pool their evidence.
        lead = float(np.mean([lower_tail_lead(real_us[index], v) for v in real_vs]))
        mixtures.append([fit(u, v, real_lead=lead) for v in vs])
    return BandCopulas(pre_sorted, _blended_marginals(translated, unchanged[1]), mixtures)


def _blended_marginals(translated: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Sorted samples for (18), drawn half from the translation and half from unchanged ground.

    A translation spans less than the real image, whose ordinary values would rank as extremes.
    """
    count = translated.shape[1]
    levels = (np.arange(count) + 0.5) / count
    both = np.hstack([translated, np.quantile(real, levels, axis=1).T])
    return np.quantile(both, levels, axis=1).T


def _scores(values: np.ndarray, samples: np.ndarray) -> list[np.ndarray]:
    return [uniform_scores(band, sample) for band, sample in zip(values, samples)]
