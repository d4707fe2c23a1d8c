"""Rebuilds the default method's weights, and those of each fold, from fixed seeds."""

from __future__ import annotations

import argparse
import functools
import multiprocessing
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from benchmarks.pairs import find_pairs
from benchmarks.trials import trials_of
from comic_engine.methods.adaptive.trained import SHIPPED, Trained

from .calibration import Prediction, fit_calibration, fit_forecast, predict
from .dataset import LARGE, SMALL, read_shards, write_shard
from .folds import FOLD_OF, FOLDS, NEVER_TRAINED_ON, weights_without
from .network import Network
from .optimisation import optimise
from .simulation.real_pairs import read_real_pairs

SHARDS, EPISODES = 45, {SMALL: 100, LARGE: 12}
STEPS, RATE = 4000, 6e-3
#: Stands for the fold that the shipped weights leave out, which is none.
NONE = len(FOLDS)

real_pairs = functools.lru_cache(1)(read_real_pairs)


def make_shard(data: Path, work: Path, shard: int) -> None:
    for size, count in EPISODES.items():
        path = work / f"episodes-{size}-{shard:03}.npy"
        if not path.exists():
            write_shard(path, real_pairs(data), size, range(shard * count, (shard + 1) * count))


def train(work: Path, left_out: int) -> dict[str, np.ndarray]:
    """The shipped weights go on from the first fold's, on all the episodes."""
    torch.set_num_threads(1)
    torch.manual_seed(left_out)
    network, path = Network(), work / f"network-{left_out}.pt"
    if path.exists():
        network.load_state_dict(torch.load(path))
        return network.arrays()
    if left_out == NONE:
        network.load_state_dict(torch.load(work / "network-0.pt"))
    small, large = (
        [
            episode
            for episode in read_shards(work.glob(f"episodes-{size}-???.npy"))
            if episode.record["fold"] != left_out
        ]
        for size in EPISODES
    )
    # Denormal numbers would slow the late steps severalfold.
    torch.set_flush_denormal(True)
    log = functools.partial(print, f"Network {left_out + 1} of {NONE + 1},", flush=True)
    network = optimise(network, small, large, steps=STEPS, rate=RATE, seed=left_out, log=log)
    torch.set_flush_denormal(False)
    torch.save(network.state_dict(), path)
    return network.arrays()


def save(weights: dict[str, np.ndarray], predictions: Sequence[Prediction], path: Path) -> None:
    calibration = fit_calibration(predictions)
    path.parent.mkdir(exist_ok=True)
    Trained(weights, calibration, fit_forecast(predictions, calibration)).save(path)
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
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.map(functools.partial(make_shard, given.data, given.work), range(SHARDS), 1)
        work = functools.partial(train, given.work)
        networks = [*pool.map(work, range(2), 1), *pool.map(work, range(2, NONE + 1), 1)]
        predictions = pool.starmap(
            predict, [(t, networks[FOLD_OF[t.pair.name]]) for t in trials], 1
        )
    for left_out, weights in enumerate(networks):
        others = [found for found in predictions if FOLD_OF[found.trial.pair.name] != left_out]
        save(weights, others, SHIPPED if left_out == NONE else weights_without(left_out))


if __name__ == "__main__":
    main()
