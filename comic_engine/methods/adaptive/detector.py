"""Fitting the evidence and the network to a scene, and scoring any window with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit

from ...basics.cores import thread_count
from ...basics.filters import double, limit
from ...basics.storable import stored
from ...options import Options
from ...preparation.pair import Pair
from ...progress import Report, part
from ..copulas.gaussian_mixture import GaussianMixture, fit_gaussian_mixture
from ..dependence import describe_copulas, explain_by_mixture
from ..interface import Covers, Evidence, Explanation, Rule
from ..translation import Generator, train_generators
from .architecture import STRIDE
from .burn_outline import BurnOutline
from .channels import COVERS
from .evidence import Images, Measured, SceneEvidence
from .features import pixels
from .joining import Join
from .network import LARGEST_INPUT, Answer, SceneNetwork
from .ratio import UNCHANGED_COMPONENTS
from .trained import Trained

LIMIT = 8.0
#: A probability of a third. The F-measure is highest at half its own value (Lipton et al. 2014).
THRESHOLD = -0.7
#: The log-odds of a flood that water on both dates takes away, and the log-odds of such water at
#: which it takes half. Many flood maps include the river, so training alone does not teach this.
PERMANENT_WATER, LEAST_WATER = 2.0, -1.5


@stored("adaptive_3", forecast="cn")
@dataclass(frozen=True)
class Adaptive:
    """It holds all the weights that it needs, so that training anew never changes its maps."""

    evidence: SceneEvidence
    network: SceneNetwork
    join: Join
    #: Only when a fire is looked for.
    outline: BurnOutline | None
    #: As in `trained.Trained`.
    forecast: np.ndarray
    target: str
    #: Whether the change shows mostly in the after image.
    forward: bool
    #: The before and after bands together on unchanged ground, for explanations.
    dependence: GaussianMixture

    rule = Rule(THRESHOLD, 1.0, -LIMIT, LIMIT, "log-odds of change")
    #: Further context moves the log-odds by at most one of the steps that they are stored in.
    halo = 40

    @property
    def translates_to(self) -> str:
        return "post" if self.forward else "pre"

    @classmethod
    def fit(cls, sample: Pair, options: Options, report: Report) -> Adaptive:
        trained = Trained.load()
        generators: list[Generator | None] = [None, None]
        if options.translator == "cyclegan":
            generators[1], generators[0] = train_generators(sample, options, part(report, 0, 0.9))
            report = part(report, 0.9, 1)
        images = Images(on_lattice(sample)[0])
        report(0.1)
        evidence, measured = SceneEvidence.fit(
            images, seed=options.seed, generators=generators, threads=thread_count(options)
        )
        report(0.7)
        network, answer = SceneNetwork.fit(
            trained.weights, measured, evidence.numbers(options.target)
        )
        report(0.9)
        valid = images.coverage.half > 0
        join = Join.fit(trained.stacking, answer, measured, evidence.differences, options.target)
        odds = join.log_odds(answer, measured)
        outline = None
        if options.target == "fire":
            cloudy = _covers(answer, measured)[0].any(axis=0)
            outline = BurnOutline.fit(evidence, images.pair, odds, cloudy)
        changed = valid & (odds[::2, ::2] > THRESHOLD)
        residuals = [measured.map("pooled_residual", side)[changed] for side in (0, 1)]
        before, after = np.minimum(residuals, LARGEST_INPUT).sum(axis=1)
        unchanged = valid & ~changed if (valid & ~changed).sum() > valid.sum() / 20 else valid
        dependence = fit_gaussian_mixture(
            pixels(images.bands, unchanged), UNCHANGED_COMPONENTS, 3e-4
        )
        forward = bool(after >= before or options.target != "any")
        return cls(
            evidence, network, join, outline, trained.forecast, options.target, forward, dependence
        )

    def score(self, pair: Pair, report: Report) -> Evidence:
        padded, core = on_lattice(pair)
        measured = self.evidence.measure(Images(padded))
        report(0.6)
        answer = self.network.answer(measured)
        hidden, water = (planes[(..., *core)] for planes in _covers(answer, measured))
        odds, cloudy = self.join.log_odds(answer, measured)[core], hidden[0] | hidden[1]
        if self.outline is not None:
            odds += self.outline.log_odds(self.evidence, pair, cloudy)
        if self.target == "flood":
            odds -= PERMANENT_WATER * expit(2 * (water.min(axis=0) - LEAST_WATER))
        # Finer steps would be noise, and would double the size of the file.
        odds = np.round(limit(odds, -LIMIT, LIMIT) * 32) / 32
        return Evidence(odds, odds, cloudy, Covers(hidden, water))

    def translate(self, pair: Pair) -> np.ndarray:
        (padded, core), side = on_lattice(pair), int(self.forward)
        translated = self.evidence.sides[side].residuals(Images(padded), side).translated
        return double(translated.mean, padded.valid.shape)[(..., *core)]

    def explain(self, pair: Pair, row: int, column: int) -> Explanation:
        return explain_by_mixture(self.dependence, self.forward, pair, row, column)

    def describe(self) -> dict[str, Any]:
        pre, post = self.evidence.sides
        main = post if self.forward else pre
        return {
            "explained_variance": main.translation.close.explained,
            "contrast": main.contrast,
            "compared_directly": self.evidence.differences is not None,
            "copulas": describe_copulas(self.dependence, len(pre.translation.close.intercept)),
        }


def _covers(answer: Answer, measured: Measured) -> tuple[np.ndarray, np.ndarray]:
    """The fields of `Covers`."""
    covers = double(answer.covers, answer.change.shape)
    hidden = covers[COVERS.index("hidden")] > THRESHOLD
    return hidden & np.array(measured.optical)[:, None, None], covers[COVERS.index("water")]


def on_lattice(pair: Pair) -> tuple[Pair, tuple[slice, ...]]:
    """The pair padded with gaps to multiples of `STRIDE` in the scene, and where it then lies."""
    shape, before = pair.valid.shape, [start % STRIDE for start in pair.origin]
    margins = [(lead, -(lead + size) % STRIDE) for lead, size in zip(before, shape)]
    core = tuple(slice(lead, lead + size) for lead, size in zip(before, shape))
    if not np.any(margins):
        return pair, core

    def padded(array: np.ndarray) -> np.ndarray:
        return np.pad(array, [(0, 0)] * (array.ndim - 2) + margins)

    native = pair.native and (padded(pair.native[0]), padded(pair.native[1]))
    pre, post, valid = map(padded, (pair.pre, pair.post, pair.valid))
    return replace(pair, pre=pre, post=post, valid=valid, native=native, unchanged=None), core
