"""Training and inference of the CycleGAN, equations (1) to (5)."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator

import numpy as np
import torch
from scipy import ndimage
from torch import nn
from torch.nn import functional

from ...errors import InputError
from .networks import CELL, discriminator, generator
from .trust import trusted_ground

BATCH_PIXELS = 8192
LEARNING_RATE = 1e-3
#: Weight of the co-located loss after the warm-up; without it some seeds still invert.
ANCHOR_WEIGHT = 10.0
#: Side of the blocks whose means that loss compares. On pixels, it teaches any misregistration.
ANCHOR_BLOCK = 8
#: Shares of the adversarial training at which the ground to learn from is chosen afresh.
REVIEWS = (0, 0.25, 0.5)
#: The returned generator is a running average, which removes the adversarial jitter.
AVERAGING = 0.02

Weights = dict[str, np.ndarray]


def choose_device(name: str) -> torch.device:
    """Resolve `auto` to CUDA, MPS or the CPU, and refuse a device that is absent."""
    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    if name == "auto":
        name = next(key for key, found in present.items() if found)
    if not present[name]:
        raise InputError(f"The device '{name}' is not available to torch. Choose 'auto' or 'cpu'.")
    return torch.device(name)


def train(
    pre: np.ndarray,
    post: np.ndarray,
    valid: np.ndarray,
    *,
    window: int,
    stride: int,
    steps: int,
    warmup: int,
    cycle_weight: float,
    seed: int,
    device: str,
    report: Callable[[float], None],
) -> tuple[Weights, Weights]:
    """Learn both mappings between two (bands, rows, columns) images scaled to [-1, 1].

    Returns the weights of the pre-to-post and the post-to-pre generator.
    """
    target = choose_device(device)
    rng = np.random.default_rng(seed)
    corners = _window_corners(valid, window, stride)
    batch = max(2, BATCH_PIXELS // window**2)
    images = [torch.from_numpy(image).to(target) for image in (pre, post)]
    ground = torch.from_numpy(valid)[None].float().to(target)
    reviews = {int(share * steps) for share in REVIEWS} if warmup else set()

    def draw() -> list[torch.Tensor]:
        """Co-located patches of both images, and of the ground to learn from."""
        chosen = corners[rng.integers(len(corners), size=batch)]
        return [_patches(image, chosen, window) for image in (*images, ground)]

    with _reproducible(seed):
        forward, backward = generator(len(pre), len(post)), generator(len(post), len(pre))
        judge_pre, judge_post = discriminator(len(pre)), discriminator(len(post))
        generators = nn.ModuleList([forward, backward]).to(target)
        judges = nn.ModuleList([judge_pre, judge_post]).to(target)
        teach_generators, teach_judges = _optimiser(generators), _optimiser(judges)

        # Both losses are equally content with water and land swapped. Co-located patches,
        # which are mostly unchanged, start the generators on the right side of that choice.
        for step in range(warmup):
            x, y, mask = draw()
            loss = _distance(forward(x), y, mask) + _distance(backward(y), x, mask)
            _descend(teach_generators, loss)
            report(step / (warmup + steps))

        average = [parameter.detach().clone() for parameter in generators.parameters()]
        for step in range(steps):
            for group in itertools.chain(teach_generators.param_groups, teach_judges.param_groups):
                group["lr"] = LEARNING_RATE * min(1.0, 2 * (1 - step / steps))
            # Shown the changed ground, the discriminator would demand a flood in the translation.
            if step in reviews:
                trusted = trusted_ground(pre, post, translate(_export(forward), pre), valid)
                ground.copy_(torch.from_numpy(trusted))
            x, y, mask = draw()
            fake_y, fake_x = forward(x), backward(y)
            judges.requires_grad_(False)
            fooled = _loss(judge_post(fake_y), mask, real=True)
            fooled += _loss(judge_pre(fake_x), mask, real=True)
            cycle = _distance(backward(fake_y), x, mask) + _distance(forward(fake_x), y, mask)
            anchor = _drift(fake_y, y, mask) + _drift(fake_x, x, mask) if warmup else 0
            _descend(teach_generators, fooled + cycle_weight * cycle + ANCHOR_WEIGHT * anchor)
            judges.requires_grad_(True)
            _descend(
                teach_judges,
                _loss(judge_post(y), mask, real=True)
                + _loss(judge_post(fake_y.detach()), mask, real=False)
                + _loss(judge_pre(x), mask, real=True)
                + _loss(judge_pre(fake_x.detach()), mask, real=False),
            )
            for mean, parameter in zip(average, generators.parameters()):
                mean.lerp_(parameter.detach(), max(AVERAGING, 1 / (step + 1)))
            report((warmup + step) / (warmup + steps))

        for mean, parameter in zip(average, generators.parameters()):
            parameter.data.copy_(mean)
    return _export(forward), _export(backward)


def translate(weights: Weights, image: np.ndarray) -> np.ndarray:
    """Apply a generator to a (bands, rows, columns) image, on the CPU."""
    kernels = [name for name in weights if name.endswith("weight")]
    network = generator(weights[kernels[0]].shape[1], weights[kernels[-1]].shape[0])
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    torch.set_num_threads(1)
    with torch.no_grad():
        translated = network(torch.from_numpy(image)[None])[0]
    return translated.numpy()


@contextlib.contextmanager
def _reproducible(seed: int) -> Iterator[None]:
    """One thread, because the order of a parallel sum would tie the result to the core count."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            with torch.backends.cudnn.flags(enabled=True, benchmark=False, deterministic=True):
                yield
    finally:
        torch.set_num_threads(threads)


def _window_corners(valid: np.ndarray, window: int, stride: int) -> np.ndarray:
    """Top-left corners of the sliding windows, keeping the most complete ones."""
    rows, columns = (np.arange(0, size - window + 1, stride) for size in valid.shape)
    share = ndimage.uniform_filter(valid.astype(np.float32), window)
    share = share[np.ix_(rows + window // 2, columns + window // 2)]
    kept_rows, kept_columns = np.nonzero(share >= 0.9 * share.max())
    return np.column_stack([rows[kept_rows], columns[kept_columns]])


def _patches(image: torch.Tensor, corners: np.ndarray, window: int) -> torch.Tensor:
    cut = [image[:, row : row + window, column : column + window] for row, column in corners]
    return torch.stack(cut).contiguous(memory_format=torch.channels_last)


def _optimiser(networks: nn.Module) -> torch.optim.Adam:
    return torch.optim.Adam(networks.parameters(), LEARNING_RATE, betas=(0.5, 0.999))


def _loss(logits: torch.Tensor, mask: torch.Tensor, *, real: bool) -> torch.Tensor:
    """The logarithmic adversarial loss of (3) and (4)."""
    cells = functional.avg_pool2d(mask, CELL)
    return _per_ground(functional.softplus(-logits if real else logits) * cells, cells)


def _distance(first: torch.Tensor, second: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
    return _per_ground((first - second).abs() * mask, mask)


def _drift(first: torch.Tensor, second: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
    """The distance between the means of blocks, which leaves texture to the discriminators."""
    return _per_ground(functional.avg_pool2d((first - second) * mask, ANCHOR_BLOCK).abs(), mask)


def _per_ground(masked: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
    """A mean over the mask. The floor keeps a batch with next to no ground from steering."""
    return masked.mean() / mask.mean().clamp(min=0.1)


def _descend(optimiser: torch.optim.Optimizer, loss: torch.Tensor) -> None:
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()


def _export(network: nn.Module) -> Weights:
    return {name: value.cpu().numpy().copy() for name, value in network.state_dict().items()}
