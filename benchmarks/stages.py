"""Where `published` loses: each stage swapped for an ideal one, or for another choice."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import torch
from torch import nn

from comic_engine.basics.storable import stored
from comic_engine.methods.copulas import mixture
from comic_engine.methods.paper import published
from comic_engine.methods.paper.superpixels import Superpixels
from comic_engine.methods.translation import cyclegan

from .pairs import PairFiles, find_pairs, kappa, print_row
from .paper_runs import Run, run, spread

PAIRS = ("sardinia", "gloucester_ndvi", "texas", "shuguang", "gloucester_sar")
#: Other rules in place of `mixture.dominant_tail`.
TAIL_RULES = {
    "tail chosen by (22) alone": lambda lead, _: "clayton" if lead > 0 else "survival_clayton",
    "Clayton tail": lambda *_: "clayton",
    "survival Clayton tail": lambda *_: "survival_clayton",
    "Gaussian copula alone": lambda *_: None,
}
RESIDUAL_WIDTH = 32
DILATIONS = (1, 2, 4, 8)


def swaps(pair: PairFiles, seed: int, *, retrain: bool) -> Iterator[tuple[str, float]]:
    """Kappa with one stage swapped at a time. Those marked ideal see the reference."""

    def kappa_of(training: str = "", **options: Any) -> float:
        return run(pair, training, **{"method": "published", "seed": seed, **options}).measures()[0]

    plain = run(pair, method="published", seed=seed)
    yield "nothing", plain.measures()[0]
    with mock.patch.object(published, "_fit_copulas", partial(_ideal_copulas, plain)):
        yield "ideal: copulas fitted on the real, truly unchanged superpixels", kappa_of()
    yield "ideal: best threshold on the difference map", _best_threshold(plain)
    yield "ideal: superpixels labelled by the reference", _labelled_superpixels(plain)

    for name, rule in TAIL_RULES.items():
        with mock.patch.object(mixture, "dominant_tail", rule):
            yield name, kappa_of()
    with mock.patch.object(published, "fit_mixture", _both_tails_on_a_tie):
        yield "both tails when they tie", kappa_of()
    with mock.patch.object(published, "_blended_marginals", lambda ours, _: np.sort(ours)):
        yield "marginal (18) from the translation alone", kappa_of()
    yield "α = 5, with features from 0 to 1", kappa_of(alpha=5 * published.GREY_LEVELS)
    yield "subtraction in place of copulas (`its`)", kappa_of(method="its")
    if not retrain:
        return

    with mock.patch.object(cyclegan, "trusted_ground", lambda *_: plain.counted & ~plain.actual):
        yield "ideal: translation learns from truly unchanged ground", kappa_of("ideal")
    yield "images not registered", kappa_of(in_place="both")
    with mock.patch.object(cyclegan, "trusted_ground", lambda *images: images[-1]):
        yield "translation learns from all ground", kappa_of("all ground")
    with mock.patch.object(cyclegan, "generator", _residual_generator):
        yield "residual generators", kappa_of("residual")


def _superpixels(plain: Run) -> Superpixels:
    sample, detector = plain.sample, plain.model.detector
    if not (sample and isinstance(detector, published.Published)):
        raise TypeError("Only a run of 'published' has superpixels.")
    return detector.segmenter.segment(sample.pre, sample.post, sample.valid)


def _changed_superpixels(plain: Run, superpixels: Superpixels) -> np.ndarray:
    changed, counted = superpixels.means(np.array([plain.actual & plain.counted, plain.counted]))
    return changed > counted / 2


def _labelled_superpixels(plain: Run) -> float:
    superpixels = _superpixels(plain)
    mapped = _changed_superpixels(plain, superpixels)[superpixels.labels]
    return kappa(mapped[plain.counted], plain.actual[plain.counted])


def _best_threshold(plain: Run) -> float:
    difference, actual = plain.difference[plain.counted], plain.actual[plain.counted]
    thresholds = np.quantile(difference, np.linspace(0.5, 1, 250, endpoint=False))
    return max(kappa(difference > threshold, actual) for threshold in thresholds)


def _ideal_copulas(
    plain: Run, *given: Any, fit: Any = published._fit_copulas
) -> published.BandCopulas:
    superpixels = _superpixels(plain)
    unchanged = ~_changed_superpixels(plain, superpixels)
    pre, post = (
        superpixels.means(getattr(plain.sample, side))[:, unchanged] for side in ("pre", "post")
    )
    return fit(pre, post, (pre, post), *given[-2:])


@stored("averaged_mixtures")
@dataclass(frozen=True)
class _AveragedMixtures:
    mixtures: list[mixture.CopulaMixture]

    def log_density(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        each = [one.log_density(u, v) for one in self.mixtures]
        return np.logaddexp.reduce(each) - np.log(len(each))


def _both_tails_on_a_tie(u: np.ndarray, v: np.ndarray, **given: float) -> _AveragedMixtures:
    """A dominant tail of the translation comes first, so then both mixtures have it."""
    real_lead = given.pop("real_lead")
    leads = [real_lead] if mixture.dominant_tail(0, real_lead) else [np.inf, -np.inf]
    return _AveragedMixtures([mixture.fit_mixture(u, v, real_lead=one, **given) for one in leads])


class _Residual(nn.Sequential):
    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features + super().forward(features)


def _residual_generator(bands_in: int, bands_out: int) -> nn.Sequential:
    """Eight times the weights of the product's, and 16 pixels of reach in place of 3."""
    width = RESIDUAL_WIDTH
    blocks = [
        _Residual(
            nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation),
            nn.LeakyReLU(0.2),
            nn.Conv2d(width, width, 1),
        )
        for dilation in DILATIONS
    ]
    first = nn.Conv2d(bands_in, width, 3, padding=1, padding_mode="replicate")
    last = nn.Conv2d(width, bands_out, 1)
    return nn.Sequential(first, nn.LeakyReLU(0.2), *blocks, nn.LeakyReLU(0.2), last, nn.Tanh())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds a folder for each pair, at any depth")
    parser.add_argument("--pairs", nargs="+", default=PAIRS, help="of up to 1.6 megapixels")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--retrain", action="store_true", help="swap the translation too; slow")
    given = parser.parse_args()
    pairs = [pair for pair in find_pairs(given.data, given.pairs) if pair.reference]
    table = [
        [dict(swaps(pair, seed, retrain=given.retrain)) for seed in given.seeds] for pair in pairs
    ]
    print_row("swapped", *(pair.name for pair in pairs), header=True)
    for name in table[0][0] if table else ():
        print_row(name, *(spread([kappas[name] for kappas in column]) for column in table))


if __name__ == "__main__":
    main()
