"""Runs of the paper's methods that share their translations, and the paper's own settings."""

from __future__ import annotations

import contextlib
import hashlib
import tempfile
from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

import comic_engine
from comic_engine import Options
from comic_engine.formats.model import Model
from comic_engine.methods.catalogue import TRAINING
from comic_engine.methods.paper import its, published
from comic_engine.methods.translation import Generator, train_generators
from comic_engine.preparation.pair import Pair
from comic_engine.progress import Report
from comic_engine.rasters.maps import ChangeMap, Map
from comic_engine.tools.metrics import Confusion

from .pairs import PairFiles

#: Section 4 of the paper, for its Datasets 1 to 3.
SETTINGS: dict[str, dict[str, Any]] = {
    "sardinia": {
        "window": 64, "window_step": 8, "fit_superpixels": 1000, "test_superpixels": 2000,
        "alpha": 5,
    },
    "gloucester_ndvi": {
        "window": 128, "window_step": 16, "fit_superpixels": 4000, "test_superpixels": 4000,
        "alpha": 5,
    },
    "texas": {
        "window": 64, "window_step": 32, "fit_superpixels": 900, "test_superpixels": 1800,
        "alpha": 0.03, "components": 2,
    },
}  # fmt: skip

_TRAINED: MutableMapping[str, tuple[Generator, Generator]] = {}


@dataclass(frozen=True)
class Run:
    """A detection's maps beside the reference, all (rows, columns)."""

    difference: np.ndarray
    mapped: np.ndarray
    actual: np.ndarray
    counted: np.ndarray
    model: Model
    #: What the translation was trained on, if there was one.
    sample: Pair | None

    def measures(self) -> list[float]:
        """The paper's KC, Fm and ACC, equation (50)."""
        found = Confusion.of(self.mapped[self.counted], self.actual[self.counted]).measures()
        return [found[name] for name in ("kappa", "f_measure", "accuracy")]


def run(pair: PairFiles, training: str = "", **options: Any) -> Run:
    """An ordinary detection, but each translation is trained once.

    `training` names any alteration to the training that the options do not show.
    """
    samples = []

    def train_once(sample: Pair, given: Options, report: Report) -> tuple[Generator, Generator]:
        samples.append(sample)
        images = hashlib.sha256(sample.pre.tobytes() + sample.post.tobytes()).hexdigest()
        key = repr([images, training, given.seed, *(getattr(given, name) for name in TRAINING)])
        if key not in _TRAINED:
            _TRAINED[key] = train_generators(sample, given, report)
        return _TRAINED[key]

    with tempfile.TemporaryDirectory() as out, contextlib.ExitStack() as patches:
        for module in (published, its):
            patches.enter_context(mock.patch.object(module, "train_generators", train_once))
        result = comic_engine.detect(pair.pre, pair.post, out, Options(threads=1, **options))
        change = ChangeMap(result.change)
        mapped, valid = change.changed(change.grid.whole)
        difference, _ = Map(result.difference, "difference map").read(change.grid.whole)
        model = Model.load(str(result.path("model")))
    actual, labelled = pair.truth(change.grid)
    return Run(difference, mapped, actual, valid & labelled, model, next(iter(samples), None))


def spread(kappas: list[float]) -> str:
    """The median, with the lowest and highest if they differ."""
    extremes = f" ({min(kappas):.3f}–{max(kappas):.3f})" if np.ptp(kappas) else ""
    return f"{np.median(kappas):.3f}{extremes}"
