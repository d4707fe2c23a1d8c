"""The network in torch. `comic_engine.methods.adaptive.network` is its twin in NumPy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from comic_engine.methods.adaptive.architecture import (
    CELLS,
    DIGEST,
    DILATIONS,
    HALF_IN,
    HALF_OUT,
    ROUNDS,
    SCENE,
    SHRINKAGE,
    SUMMARY,
    WIDTH,
)
from comic_engine.methods.adaptive.channels import MAPS, NUMBERS, Layout
from comic_engine.methods.adaptive.regression import CLASSES

#: Episodes are few beside their pixels, so what describes a whole one is blurred in training.
DROPOUT, JITTER = 0.15, 0.08


@dataclass(frozen=True)
class Swap:
    """What swapping the two dates does to some channels: where each goes, and its sign."""

    order: tuple[int, ...]
    signs: tuple[int, ...]

    @classmethod
    def halves(cls, channels: int) -> Swap:
        return cls(tuple(np.roll(np.arange(channels), channels // 2).tolist()), (1,) * channels)

    @classmethod
    def fixed(cls, channels: int, sign: int = 1) -> Swap:
        return cls(tuple(range(channels)), (sign,) * channels)

    @classmethod
    def of(cls, layout: Layout, sign: int = -1) -> Swap:
        paired = cls.halves(2 * len(layout.of_each_image))
        return paired + cls.fixed(len(layout.unsigned)) + cls.fixed(len(layout.signed), sign)

    def __add__(self, other: Swap) -> Swap:
        moved = tuple(len(self.order) + index for index in other.order)
        return Swap(self.order + moved, self.signs + other.signs)

    def crossed(self) -> Swap:
        """Two blocks like this one, which also trade places."""
        both = self + self
        return Swap(both.order[len(self.order) :] + self.order, both.signs)


class Layer(nn.Module):
    """A convolution over (batch, rows, columns, channels) that treats the two dates alike."""

    def __init__(
        self, source: Swap, target: Swap, side: int = 1, dilation: int = 1, scale: float = 1
    ) -> None:
        super().__init__()
        inputs, outputs, self.dilation = len(source.order), len(target.order), dilation
        spread = scale * 2 / (inputs * side * side) ** 0.5
        self.free = nn.Parameter(spread * torch.randn(outputs, inputs, side, side))
        self.free_bias = nn.Parameter(torch.zeros(outputs))
        self.rows, self.columns = torch.tensor(target.order), torch.tensor(source.order)
        self.signs = torch.tensor(source.signs, dtype=torch.float32)[:, None, None]

    @property
    def weight(self) -> Tensor:
        return (self.free + self.free[self.rows][:, self.columns] * self.signs) / 2

    @property
    def bias(self) -> Tensor:
        return (self.free_bias + self.free_bias[self.rows]) / 2

    def forward(self, values: Tensor) -> Tensor:
        if self.free.shape[-1] == 1:
            return functional.linear(values, self.weight[..., 0, 0], self.bias)
        planes = functional.conv2d(
            _planar(values), self.weight, self.bias, 1, self.dilation, self.dilation
        )
        return planes.permute(0, 2, 3, 1)


class Context(nn.Module):
    """Averages features over the scene and its classes, and hands that back to each pixel."""

    def __init__(self) -> None:
        super().__init__()
        wide, summary, digest = Swap.halves(WIDTH), Swap.halves(SUMMARY), Swap.halves(DIGEST)
        self.summarise = Layer(wide, summary + Swap.fixed(1), scale=0.7)
        scene = Swap.halves(SCENE) + summary + summary + Swap.fixed(1)
        self.scene = Layer(scene, digest, scale=0.7)
        self.classes = Layer(
            (summary + Swap.fixed(2)).crossed() + summary + Swap.fixed(2), digest, scale=0.7
        )
        self.table = Layer(digest, wide, scale=0.5)
        self.digest = Layer(digest, Swap.halves(SCENE))
        self.gain = Layer(Swap.halves(SCENE), wide, scale=0.2)
        self.mix = Layer(wide, wide, scale=0.5)
        self.back = Layer(wide, wide, scale=0.3)

    def forward(
        self, features: Tensor, mask: Tensor, cells: Tensor, scene: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The new features, and the log-odds of change by which the averages were weighted."""
        batch, summary = len(features), self.summarise(features)
        odds = summary[..., -1:]
        counted = torch.cat([summary[..., :-1].relu(), torch.ones_like(odds)], -1) * mask
        both = torch.cat([counted, counted * odds.sigmoid()], -1).flatten(0, 2)
        places = (cells + CELLS * torch.arange(batch)[:, None, None]).flatten()
        sums = both.new_zeros(batch * CELLS, both.shape[1]).index_add(0, places, both)
        sums = sums.view(batch, CLASSES, CLASSES, -1) / mask.sum((1, 2), keepdim=True).clamp(min=1)
        whole, changed = sums.chunk(2, -1)

        mean = whole.sum((1, 2), keepdim=True)[..., :-1]
        all_changed = changed.sum((1, 2), keepdim=True)
        overall = [scene, mean, _departure(all_changed, mean), _log_share(all_changed)]
        each = []
        for axis in (2, 1):
            own, own_changed = whole.sum(axis, keepdim=True), changed.sum(axis, keepdim=True)
            each += [
                _departure(own - own_changed, mean),
                _log_share(own),
                _changed_share(own_changed, own),
            ]
        each += [_departure(whole, mean), _log_share(whole), _changed_share(changed, whole)]
        described = torch.cat([part.expand(-1, CLASSES, CLASSES, -1) for part in each], -1)
        digest = self.scene(functional.dropout(torch.cat(overall, -1), DROPOUT, self.training))
        table = self.table((digest + self.classes(described)).relu()).flatten(0, 2)
        gain = 1 + self.gain(self.digest(digest.relu()).tanh())
        mixed = torch.bmm(features.flatten(1, 2), self.mix.weight[..., 0, 0].T * gain[:, 0].mT)
        mixed = (mixed.flatten(0, 1) + (table + self.mix.bias).index_select(0, places)).view_as(
            features
        )
        return (features + self.back(mixed.relu())) * mask, odds


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        scene, wide = Swap.halves(SCENE), Swap.halves(WIDTH)
        down, up = Swap.halves(HALF_IN), Swap.halves(HALF_OUT)
        self.numbers = Layer(Swap.of(NUMBERS), scene)
        self.input_gain = Layer(scene, Swap.of(MAPS, 1), scale=0.2)
        self.input_bias = Layer(scene, down, scale=0.3)
        self.input = Layer(Swap.of(MAPS), down)
        self.down = Layer(down, wide)
        self.near = Layer(wide, wide, 3, scale=0.5)
        self.far = nn.ModuleList(Layer(wide, wide, 3, dilation, 0.5) for dilation in DILATIONS)
        self.contexts = nn.ModuleList(Context() for _ in range(ROUNDS))
        self.up = Layer(wide, up, scale=0.5)
        self.skip = Layer(down, up, scale=0.5)
        self.output = Layer(up, Swap.fixed(1) + Swap.halves(2), 3, scale=0.2)
        self.covers = Layer(up, Swap.halves(2) + Swap.halves(2), scale=0.2)

    def forward(
        self, maps: Tensor, detail: Tensor, cells: Tensor, numbers: Tensor
    ) -> tuple[Tensor, Tensor, list[Tensor]]:
        """The log-odds of change at full resolution, of the covers at half, and of each round.

        The arguments are `evidence.Measured` and the scene's numbers, with the batch first and the
        channels last.
        """
        half = (maps[..., MAPS.index("coverage"), None] > 0).float()
        quarter = (_halved(half) > 0).float()
        eighth = (_halved(quarter) > 0).float()
        scene = self.numbers(numbers).relu()[:, None, None]
        weight = self.input.weight[..., 0, 0].T * (1 + self.input_gain(scene))[:, 0].mT
        bias = (self.input.bias + self.input_bias(scene))[:, 0]
        if self.training:
            # As if each map of each episode had its own gain and offset.
            gains, offsets = JITTER * torch.randn(2, *weight.shape[:2], 1)
            weight, bias = weight * (1 + gains), bias + (weight * offsets).sum(1, keepdim=True)
        # Where nothing is valid the maps are zero, so the bias alone needs masking.
        fine = (maps.flatten(1, 2) @ weight).addcmul_(half.flatten(1, 2), bias).relu_()
        fine = fine.view(*maps.shape[:3], -1)

        features, odds = self.contexts[0](self.down(_halved(fine)) * quarter, quarter, cells, scene)
        features = features + self.near(features).relu() * quarter
        coarse = start = _halved(features)
        for layer in self.far:
            coarse = coarse + layer(coarse).relu() * eighth
        features, rounds = features + _doubled(coarse - start) * quarter, [odds]
        for context in self.contexts[1:]:
            features, odds = context(features, quarter, cells, scene)
            rounds.append(odds)

        fine = ((_doubled(self.up(features)) + self.skip(fine)) * half).relu_()
        planes = functional.interpolate(
            _planar(self.output(fine)).contiguous(), scale_factor=2, mode="bilinear"
        )
        change = planes[:, 0] + planes[:, 1] * detail[..., 0] + planes[:, 2] * detail[..., 1]
        return change, self.covers(fine), rounds

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as the engine reads them."""
        layers = [(name, layer) for name, layer in self.named_modules() if isinstance(layer, Layer)]
        return {
            f"{name}.{part}": getattr(layer, part)
            .detach()
            .squeeze((-2, -1) if part == "weight" else ())
            .numpy()
            for name, layer in layers
            for part in ("weight", "bias")
        }


def _departure(sums: Tensor, mean: Tensor) -> Tensor:
    """A group's mean less the scene's, from its sums with its share last."""
    return (sums[..., :-1] - sums[..., -1:] * mean) / (sums[..., -1:] + SHRINKAGE)


def _log_share(sums: Tensor) -> Tensor:
    return (sums[..., -1:] + SHRINKAGE / 4).log() / 2 + 2


def _changed_share(changed: Tensor, whole: Tensor) -> Tensor:
    return 2 * changed[..., -1:] / (whole[..., -1:] + SHRINKAGE)


def _planar(values: Tensor) -> Tensor:
    return values.permute(0, 3, 1, 2)


def _halved(values: Tensor) -> Tensor:
    return functional.avg_pool2d(_planar(values), 2).permute(0, 2, 3, 1)


def _doubled(values: Tensor) -> Tensor:
    return functional.interpolate(_planar(values), scale_factor=2, mode="bilinear").permute(
        0, 2, 3, 1
    )
