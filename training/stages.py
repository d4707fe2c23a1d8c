"""The steps of training, each of which is kept in a working folder once it is done.

A first network learns from generated ground alone. Each fold's goes on from there, with the real
pairs of the other folds. The shipped one goes on from their mean, with all the pairs. Each of
these ends with a short stage in which real change that no reference marks is model-labelled.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from benchmarks.folds import FOLDS

from .dataset import LARGE, SMALL, Stored, read_shards, write_shard
from .network import Network
from .optimisation import optimise
from .simulation.real_pairs import read_real_pairs
from .unmarked_change import with_unmarked_change

EPISODES = {SMALL: 100, LARGE: 10}
#: Numbers of the shards, which also set their seeds.
GENERATED_SHARDS, REAL_SHARDS = range(24), range(100, 156)


@dataclass(frozen=True)
class Stage:
    name: str
    seed: int
    steps: int
    rate: float
    #: It starts from the mean of these stages' weights.
    parents: tuple[Stage, ...] = ()
    left_out: int | None = None
    model_labels: bool = False

    def finished(self) -> Stage:
        name, seed = f"{self.name}-finished", self.seed + 20
        return Stage(name, seed, 1400, 2e-3, (self,), self.left_out, model_labels=True)


FIRST = Stage("generated", 0, 5000, 6e-3)
WITHOUT = tuple(
    Stage(f"without-{fold}", 1 + fold, 7500, 4e-3, (FIRST,), fold) for fold in range(len(FOLDS))
)
LAST = Stage("shipped", 9, 5500, 3e-3, WITHOUT)

real_pairs = functools.lru_cache(1)(read_real_pairs)


def make_shard(data: Path, work: Path, shard: int) -> None:
    for size, count in EPISODES.items():
        path = _shard_path(work, size, shard)
        if not path.exists():
            pairs = real_pairs(data) if shard in REAL_SHARDS else []
            write_shard(path, pairs, size, range(shard * count, (shard + 1) * count))


def train(work: Path, stage: Stage) -> dict[str, np.ndarray]:
    torch.set_num_threads(1)
    torch.manual_seed(stage.seed)
    network, path = Network(), work / f"{stage.name}.pt"
    if path.exists():
        network.load_state_dict(torch.load(path))
        return network.arrays()
    states = [torch.load(work / f"{parent.name}.pt") for parent in stage.parents]
    if states:
        network.load_state_dict(
            {name: torch.stack([state[name] for state in states]).mean(0) for name in states[0]}
        )
    # Denormal numbers would slow the late steps severalfold.
    torch.set_flush_denormal(True)
    network = optimise(
        network,
        _episodes(work, stage, SMALL),
        _episodes(work, stage, LARGE),
        steps=stage.steps,
        rate=stage.rate,
        seed=stage.seed,
        last_share=0.02 if states else 0.6,
        log=functools.partial(print, f"Network '{stage.name}',", flush=True),
    )
    torch.set_flush_denormal(False)
    torch.save(network.state_dict(), path.with_suffix(".part"))
    path.with_suffix(".part").replace(path)
    return network.arrays()


def _shard_path(work: Path, size: int, shard: int) -> Path:
    return work / f"episodes-{size}-{shard:03}.npy"


def _episodes(work: Path, stage: Stage, size: int) -> list[Stored]:
    generated = read_shards(_shard_path(work, size, shard) for shard in GENERATED_SHARDS)
    if not stage.parents:
        return generated
    real = read_shards(_shard_path(work, size, shard) for shard in REAL_SHARDS)
    real = [found for found in real if found.record["fold"] != stage.left_out]
    if stage.model_labels:
        teacher = Network().eval()
        teacher.load_state_dict(torch.load(work / f"{FIRST.name}.pt"))
        real = [with_unmarked_change(teacher, found) for found in real]
    return generated + real
