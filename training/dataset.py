"""Episodes with their evidence measured, stored as bytes so that thousands fit in memory."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.folds import FOLD_OF
from benchmarks.variations import scaled
from comic_engine import InputError
from comic_engine.methods.adaptive.channels import MAPS, NUMBERS
from comic_engine.methods.adaptive.evidence import Images, SceneEvidence

from .simulation.episodes import DIET, Episode, draw_episode
from .simulation.real_pairs import RealPair
from .simulation.scene import AFTER, CROPS, FIRE, FLOOD, NOT_LABELLED, VEGETATION, YES

#: The sides of the usual episodes, and of those that show how large scenes behave.
SMALL, LARGE = 192, 384
#: Evidence runs from -4 to 4, and is stored in steps of this size.
STEP = 1 / 31
#: The fold of an episode that shows no real ground.
NO_FOLD = -1
#: What the best threshold on some map of the evidence must reach, for planted and for real change.
LEAST_KAPPA, LEAST_THIN_KAPPA, LEAST_REAL_KAPPA = 0.6, 0.35, 0.3
#: The maps that compare the look of the two images. Another pattern alone is no change.
COMPARING = [
    *(
        MAPS.index(name, side)
        for name in ("pooled_residual", "brightness_residual", "capped_ratio")
        for side in (0, 1)
    ),
    *(MAPS.index(name) for name in (*MAPS.unsigned, *MAPS.signed) if name != "edge_agreement"),
]


def record_type(size: int) -> np.dtype:
    half, quarter = (size // 2,) * 2, (size // 4,) * 2
    return np.dtype(
        [
            ("maps", "i1", (*half, len(MAPS))),
            ("detail", "i1", (size, size, 2)),
            ("classes", "u1", quarter),
            ("numbers", "f4", (len(NUMBERS),)),
            ("labels", "u1", (size, size)),
            # Hidden before and after, then water before and after.
            ("covers", "u1", (*half, 4)),
            ("fold", "i1"),
            ("group", "u1"),
            ("physical", "?"),
            ("real_labels", "?"),
        ]
    )


def write_shard(path: Path, pairs: Sequence[RealPair], size: int, seeds: Iterable[int]) -> None:
    records = np.array([_record(pairs, size, seed) for seed in seeds], record_type(size))
    np.save(path.with_suffix(".part.npy"), records)
    path.with_suffix(".part.npy").replace(path)


@dataclass(frozen=True)
class Stored:
    record: np.void
    #: Whether the change shows only to someone who knows what to look for.
    needs_target: bool
    #: Real change that no reference marks, where another network has labelled it.
    unmarked: np.ndarray | None = None


def read_shards(paths: Iterable[Path]) -> list[Stored]:
    """Without those whose change cannot be seen, which would teach the network to guess."""
    found = []
    for record in (record for path in sorted(paths) for record in np.load(path, mmap_mode="r")):
        kappas = _best_kappas(record)
        if record["real_labels"]:
            if not 0 < kappas.max() < LEAST_REAL_KAPPA:
                found.append(Stored(record, needs_target=False))
            continue
        # Half resolution blurs thin change, so no threshold finds it well.
        changed = (record["labels"] % AFTER > 0) & (record["labels"] % AFTER < CROPS)
        thin = ndimage.minimum_filter(changed, 3).sum() < changed.sum() / 2
        shows = kappas > (LEAST_THIN_KAPPA if thin else LEAST_KAPPA)
        events = np.unique(record["labels"][::4, ::4] % AFTER) if record["physical"] else []
        if shows[COMPARING].any() or (shows.any() and FLOOD in events):
            found.append(Stored(record, needs_target=False))
        elif shows.any() and (FIRE in events or VEGETATION in events):
            found.append(Stored(record, needs_target=True))
    return found


def _best_kappas(record: np.void) -> np.ndarray:
    """How well the best threshold on each map of the evidence finds the change, if there is any."""
    labels = record["labels"][1::4, 1::4]
    counted = (labels != NOT_LABELLED) & (labels != CROPS)
    # A starker cloud beside a change does not make that change any harder to see.
    counted &= (record["covers"][::2, ::2, :2] != YES).all(axis=-1)
    changed, steps = labels[counted] > 0, record["maps"][::2, ::2][counted].astype(int) // 4 + 32
    if not changed.any() or changed.mean() > 0.97:
        return np.zeros(len(MAPS))
    places = (changed[:, None] * len(MAPS) + np.arange(len(MAPS))) * 64 + steps
    counts = np.bincount(places.ravel(), minlength=128 * len(MAPS)).reshape(2, -1, 64)
    (false, hits), share = counts.cumsum(axis=2) / len(changed), changed.mean()
    found, flagged = np.array([hits, share - hits]), np.array([hits + false, 1 - hits - false])
    return (2 * (found - share * flagged) / (share + flagged - 2 * share * flagged)).max(
        axis=(0, 2)
    )


def _record(pairs: Sequence[RealPair], size: int, seed: int) -> tuple[object, ...]:
    rng = np.random.default_rng([size, seed])
    while True:
        episode = draw_episode(rng, pairs, size)
        scene = episode.scene
        unseen = scene.planted & (scene.labels == NOT_LABELLED)
        if scene.valid.mean() < 0.3 or unseen.sum() > scene.planted.sum() / 2:
            continue
        try:
            return _measured(episode, seed)
        except InputError:
            # A crop can be constant, which a run would refuse too.
            continue


def _measured(episode: Episode, seed: int) -> tuple[object, ...]:
    scene, pictures = episode.scene, episode.pictures
    values = [picture.values.astype(np.float32) for picture in pictures]
    pair = scaled(values, scene.valid, [(picture.kind, picture.roles) for picture in pictures])
    evidence, measured = SceneEvidence.fit(Images(pair), seed=seed)
    covers = [
        getattr(image, name)[::2, ::2] for name in ("hidden", "water") for image in scene.images
    ]
    return (
        *(
            np.round(np.moveaxis(part, 0, -1).clip(-4, 4) / STEP)
            for part in (MAPS.stack(measured.maps), measured.detail)
        ),
        measured.classes,
        evidence.numbers(),
        np.where(scene.valid, scene.labels, NOT_LABELLED),
        np.stack(covers, axis=-1),
        FOLD_OF.get(episode.source, NO_FOLD),
        list(DIET).index(episode.group),
        episode.physical,
        not scene.planted.any(),
    )
