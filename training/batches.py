"""From stored episodes to tensors: each with something to look for, and the answer to that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage
from torch import Tensor

from comic_engine.methods.adaptive.channels import EVENTS, MAPS, NUMBERS

from .augmentation import augmented
from .dataset import STEP, Stored
from .simulation.episodes import DIET
from .simulation.scene import (
    AFTER,
    CROPS,
    FIRE,
    FLOOD,
    NO,
    NOT_LABELLED,
    OTHER,
    UNSURE,
    VEGETATION,
    YES,
)

UNCHANGED, DRY, FROM_RADAR = map(list(DIET).index, ("unchanged", "dry", "floods from radar"))
#: The share of a pair without a known event that may have changed all the same.
UNMARKED = 0.03
CODES = dict(zip(EVENTS, (FLOOD, FIRE, VEGETATION)))
#: How often an analyst names the event that happened, and one that did not.
NAMED, MISNAMED = 0.35, 0.1
#: How often the event is named, but shows in the other image: water that has drained is no flood.
REVERSED = 0.08
#: Noise on the scene's measured numbers, by which the network could else tell episodes apart.
JITTER = np.float32(0.25)
_OF_EACH = dict.fromkeys(("grain", "texture", "spread", "explained", "contrast", "ratio_start"), 1)
MEASURED = NUMBERS.stack(NUMBERS.by_index([_OF_EACH] * 2, {"mad_correlation": 1}))
#: In a table of labels: neither right nor wrong to flag.
EITHER = UNSURE


@dataclass(frozen=True)
class Batch:
    inputs: tuple[Tensor, Tensor, Tensor, Tensor]
    #: 0, 1 or `EITHER`, at full resolution and for the covers at half.
    changed: Tensor
    covers: Tensor


def make_batch(rng: Generator, episodes: Sequence[Stored]) -> Batch:
    examples = [_example(rng, episode) for episode in episodes]
    maps, detail, cells, covers, changed, numbers = (
        torch.from_numpy(np.array(part)) for part in zip(*examples)
    )
    return Batch(
        (maps.float().mul_(STEP), detail.float().mul_(STEP), cells.long(), numbers), changed, covers
    )


def _example(rng: Generator, episode: Stored) -> list[np.ndarray]:
    record, target = episode.record, _draw_target(rng, episode)
    numbers = record["numbers"] + JITTER * MEASURED * rng.standard_normal(len(NUMBERS), np.float32)
    if target is not None:
        numbers[NUMBERS.index(*target)] = 1
    changed = _answers(target, record).take(record["labels"])
    if record["group"] == FROM_RADAR:
        # The references also mark water that the radar does not show, which teaches to guess.
        wet = (record["covers"][..., -1] == YES).repeat(2, axis=0).repeat(2, axis=1)
        changed[(record["labels"] == FLOOD + AFTER) & ~wet] = EITHER
    if record["group"] == UNCHANGED and target is None:
        # Nobody has labelled these pairs, and their starkest differences are mostly new buildings.
        distance = record["maps"][..., MAPS.index("difference_distance")]
        real = ndimage.maximum_filter(changed[::2, ::2], 5) == 0
        covers = record["covers"]
        real &= (covers[..., :2] == NO).all(axis=-1) & (covers[..., 2:] != YES).all(axis=-1)
        if real.any():
            stark = real & (distance > np.quantile(distance[real], 1 - UNMARKED))
            changed[stark.repeat(2, axis=0).repeat(2, axis=1)] = EITHER
        if episode.unmarked is not None:
            changed[episode.unmarked & real.repeat(2, axis=0).repeat(2, axis=1)] = 1
    layers = [*(record[name] for name in ("maps", "detail", "classes", "covers")), changed]
    return [*augmented(rng, layers), numbers]


def _draw_target(rng: Generator, episode: Stored) -> tuple[str, int] | None:
    """An event and the image that it should show in, or None for any change."""
    record = episode.record
    counts = np.bincount(record["labels"][::2, ::2].ravel(), minlength=2 * AFTER)
    happened = [
        (name, side) for name in EVENTS for side in (0, 1) if counts[CODES[name] + AFTER * side]
    ]
    # A real reference does not say what its changes are.
    unknown = record["real_labels"] and counts[OTHER]
    for side in (0, 1):
        shows = counts[FLOOD + AFTER * side : CROPS + AFTER * side].any()
        if shows and not unknown and _is_plain(record, side) and rng.random() < NAMED:
            return ("fire", "vegetation")[rng.integers(2)], side
    if unknown or not record["physical"]:
        return None
    if happened and (episode.needs_target or rng.random() < NAMED):
        return happened[rng.integers(len(happened))]
    if happened and rng.random() < REVERSED:
        name, side = happened[rng.integers(len(happened))]
        return name, 1 - side
    # Between an optical image and a radar one, the event that is looked for is mostly a flood.
    if record["group"] == DRY and rng.random() < 0.5:
        return "flood", 1
    if rng.random() < MISNAMED * (
        1 if counts[[*range(1, CROPS), *range(AFTER, AFTER + CROPS)]].any() else 4
    ):
        return EVENTS[rng.integers(len(EVENTS))], int(rng.integers(2))
    return None


def _answers(target: tuple[str, int] | None, record: np.void) -> np.ndarray:
    """For each label, whether it is what is looked for."""
    answers = np.zeros(NOT_LABELLED + 1, np.uint8)
    if target is None:
        # In one band, nothing tells a harvest from any other change to a field.
        one_band = any(record["numbers"][NUMBERS.index("one_band", side)] for side in (0, 1))
        answers[1:], answers[CROPS] = 1, EITHER if one_band else 0
    else:
        name, offset = target[0], AFTER * target[1]
        answers[OTHER + offset] = EITHER
        if name == "vegetation":
            answers[[CROPS, FIRE + offset, FLOOD + offset, OTHER + AFTER - offset]] = EITHER
        if name == "fire" and not record["numbers"][NUMBERS.index("infrared", target[1])]:
            # Without infrared, an analyst's word is all that tells a burn from other dark ground.
            answers[[FLOOD + offset, VEGETATION + offset]] = EITHER
        answers[CODES[name] + offset] = 1
        if name != "flood" and _is_plain(record, target[1]):
            answers[FLOOD + offset : CROPS + offset] = 1
    answers[NOT_LABELLED] = EITHER
    return answers


def _is_plain(record: np.void, side: int) -> bool:
    """One band, if not radar, could be any band or index, so an event can have any look."""
    one_band, radar = (record["numbers"][NUMBERS.index(n, side)] for n in ("one_band", "radar"))
    return bool(one_band and not radar)
