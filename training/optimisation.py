"""Fitting the network's weights to episodes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from comic_engine.methods.adaptive.channels import MAPS

from .batches import EITHER, Batch, make_batch
from .dataset import Stored
from .network import Network
from .soap import Soap

SMALL_BATCH = 8
#: Each step takes a batch of small episodes, and every so many steps also a large one.
LARGE_EVERY = 2
WEIGHT_DECAY, AVERAGING = 0.03, 0.995
DICE_WEIGHT, COVER_WEIGHT, ROUND_WEIGHT = 0.5, 0.4, 0.15


def optimise(
    network: Network,
    small: Sequence[Stored],
    large: Sequence[Stored],
    *,
    steps: int,
    rate: float,
    seed: int,
    last_share: float = 0.02,
    log: Callable[[str], None] = print,
) -> Network:
    """With a rate that falls linearly to `last_share` of itself. Returns a running average."""
    rng, average = np.random.default_rng(seed), copy.deepcopy(network)
    optimiser = Soap(network.parameters(), WEIGHT_DECAY)
    recent = []
    network.train()
    for step in range(steps):
        schedule = min((step + 1) / 60, 1 - (1 - last_share) * step / steps)
        loss = _loss(
            network, make_batch(rng, [small[i] for i in rng.integers(len(small), size=SMALL_BATCH)])
        )
        recent.append(loss.item())
        if step % LARGE_EVERY == 0:
            loss = loss + 0.3 * _loss(network, make_batch(rng, [large[rng.integers(len(large))]]))
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimiser.step(rate * schedule)
        with torch.no_grad():
            share = max(1 - AVERAGING, 5 / (step + 5))
            torch._foreach_lerp_(list(average.parameters()), list(network.parameters()), share)
        if len(recent) == 250:
            log(f"step {step + 1} of {steps}: loss {np.mean(recent):.4f}")
            recent = []
    return average.eval()


def _loss(network: Network, batch: Batch) -> Tensor:
    change, covers, rounds = network(*batch.inputs)
    counted, actual = (batch.changed != EITHER).float(), (batch.changed == 1).float()
    # Otherwise the few episodes in which most of the ground changed would decide every step.
    weight = (0.5 / (0.25 + actual.mean((1, 2), keepdim=True).sqrt())).clamp(min=0.7)
    loss = _cross_entropy(change, actual, counted, weight)
    # Dice's coefficient makes a small change matter as much as a large one.
    flagged = change.sigmoid() * counted
    hits, sizes = (flagged * actual).sum((1, 2)), (flagged + actual).sum((1, 2))
    slack = 0.002 * counted[0].numel()
    loss = loss + DICE_WEIGHT * (1 - (2 * hits + slack) / (sizes + slack)).mean()
    known = (batch.covers != EITHER).float() * (
        batch.inputs[0][..., MAPS.index("coverage"), None] > 0
    )
    loss = loss + COVER_WEIGHT * _cross_entropy(covers, (batch.covers == 1).float(), known)
    coarse_actual, coarse_counted = (part[:, 1::4, 1::4, None] for part in (actual, counted))
    for odds in rounds:
        loss = loss + ROUND_WEIGHT * _cross_entropy(
            odds, coarse_actual, coarse_counted, weight[..., None]
        )
    return loss


def _cross_entropy(
    odds: Tensor, actual: Tensor, counted: Tensor, weight: Tensor | float = 1
) -> Tensor:
    losses = (functional.softplus(odds) - odds * actual) * counted
    return (losses * weight).sum() / (counted.sum() + 1)
