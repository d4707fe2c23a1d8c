"""Rebuilds the default method's weights, and those of each fold, from fixed seeds."""

from __future__ import annotations

import argparse
import functools
import multiprocessing
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.folds import FOLD_OF, NEVER_TRAINED_ON, weights_without
from benchmarks.pairs import find_pairs
from benchmarks.trials import trials_of
from comic_engine.methods.adaptive.trained import SHIPPED, Trained

from .calibration import Prediction, fit_forecast, fit_stacking, predict
from .stages import FIRST, GENERATED_SHARDS, LAST, REAL_SHARDS, WITHOUT, make_shard, train


def save(weights: dict[str, np.ndarray], predictions: Sequence[Prediction], path: Path) -> None:
    stacking = fit_stacking(predictions)
    path.parent.mkdir(exist_ok=True)
    Trained(weights, stacking, fit_forecast(predictions, stacking)).save(path)
    print(f"Wrote {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds a folder for each pair, at any depth")
    parser.add_argument(
        "--work",
        type=Path,
        default=Path("out/training"),
        help="keeps finished steps; empty it to start anew",
    )
    given = parser.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    pairs = [p for p in find_pairs(given.data) if p.name in set(FOLD_OF) - NEVER_TRAINED_ON]
    trials = [trial for trial in trials_of(pairs) if trial.calibrates]
    shard = functools.partial(make_shard, given.data, given.work)
    network = functools.partial(train, given.work)
    processes = multiprocessing.get_context("spawn")
    with processes.Pool(2) as pool:
        pool.map(shard, GENERATED_SHARDS, 1)
        first = pool.apply_async(network, [FIRST])
        pool.map(shard, REAL_SHARDS, 1)
        first.get()
    with processes.Pool(len(WITHOUT)) as pool:
        pool.map(network, WITHOUT, 1)
        last = pool.apply_async(network, [LAST])
        folds = pool.map(network, [stage.finished() for stage in WITHOUT], 1)
        predictions = pool.starmap(predict, [(t, folds[FOLD_OF[t.pair.name]]) for t in trials], 1)
        for fold, weights in enumerate(folds):
            others = [found for found in predictions if FOLD_OF[found.trial.pair.name] != fold]
            save(weights, others, weights_without(fold))
        last.get()
    save(network(LAST.finished()), predictions, SHIPPED)


if __name__ == "__main__":
    main()
