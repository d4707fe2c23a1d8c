"""Image translation and subtraction: the paper's ablation, on the same translation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ...basics.storable import stored
from ...options import Options
from ...preparation.pair import Pair
from ...progress import Report, part
from ..interface import EXPLANATION_AXIS, Evidence, Explanation, Rule
from ..translation import Generator, train_generators
from .decision import Decision, two_stage_kmeans
from .segment_decision import kmeans_rule, painted, segment_for_testing
from .superpixels import Segmenter, Superpixels


@stored("its", pre="an", translated="bn")
@dataclass(frozen=True)
class Its:
    generator: Generator
    segmenter: Segmenter
    boundary: Decision
    rule: Rule
    #: (bands, superpixels) means of the before image and of its translation, for explanations.
    pre: np.ndarray
    translated: np.ndarray

    translates_to = "post"

    @property
    def halo(self) -> int:
        return self.segmenter.halo

    @classmethod
    def fit(cls, sample: Pair, options: Options, report: Report) -> Its:
        generator, _ = train_generators(sample, options, part(report, 0, 0.9))
        translated = generator.apply(sample.pre, sample.valid)
        report(0.92)
        segmenter, superpixels = segment_for_testing(sample, options)
        features, difference = _subtract(sample, translated, superpixels)
        report(0.98)
        boundary = two_stage_kmeans(
            features, difference, alpha=options.alpha, seed=options.seed, clusters=options.clusters
        )
        rule = kmeans_rule(boundary, difference, "mean absolute difference of scaled values")
        means = features[: len(sample.pre)], superpixels.means(translated)
        return cls(generator, segmenter, boundary, rule, *means)

    def score(self, pair: Pair, report: Report) -> Evidence:
        translated = self.translate(pair)
        report(0.2)
        superpixels = self.segmenter.segment(pair.pre, pair.post, pair.valid, pair.origin)
        return painted(superpixels, *_subtract(pair, translated, superpixels), self.boundary)

    def translate(self, pair: Pair) -> np.ndarray:
        return self.generator.apply(pair.pre, pair.valid)

    def explain(self, pair: Pair, row: int, column: int) -> Explanation:
        superpixels = self.segmenter.segment(pair.pre, pair.post, pair.valid, pair.origin)
        pre, post, translated = (
            superpixels.means(image)[:, superpixels.labels[row, column]]
            for image in (pair.pre, pair.post, self.translate(pair))
        )
        j = int(np.abs(post - translated).argmax())
        i = int(np.abs(np.cov(self.translated[j], self.pre)[0, 1:]).argmax())
        limits = [EXPLANATION_AXIS[[0, -1]]] * 2
        counts = np.histogram2d(self.translated[j], self.pre[i], len(EXPLANATION_AXIS), limits)[0]
        return Explanation(i, j, pre[i], post[j], ndimage.gaussian_filter(counts, 1))

    def describe(self) -> dict[str, Any]:
        return {"superpixel_size": self.segmenter.size, "alpha": self.boundary.alpha, "copulas": []}


def _subtract(
    pair: Pair, translated: np.ndarray, superpixels: Superpixels
) -> tuple[np.ndarray, np.ndarray]:
    """The superpixels' features, and their mean absolute difference."""
    distance = np.abs(translated - pair.post).mean(axis=0, keepdims=True)
    features = superpixels.means(np.concatenate([pair.pre, pair.post]))
    return features, superpixels.means(distance)[0]
