"""The CycleGAN's generator and discriminator (Zhu et al. 2017), sized for a CPU."""

from __future__ import annotations

from torch import nn

WIDTH = 16
#: Pixels that a generator sees on each side of the one it translates.
REACH = 3
#: Side of the square of pixels that a discriminator gives one verdict on.
CELL = 4


def generator(bands_in: int, bands_out: int) -> nn.Sequential:
    """Map (batch, bands_in, rows, columns) to (batch, bands_out, rows, columns).

    There is no normalisation layer: its statistics would differ from one window
    to the next and show as seams.
    """
    return nn.Sequential(
        nn.ReplicationPad2d(REACH),
        nn.Conv2d(bands_in, WIDTH, 3),
        nn.LeakyReLU(0.2),
        nn.Conv2d(WIDTH, WIDTH, 3),
        nn.LeakyReLU(0.2),
        nn.Conv2d(WIDTH, WIDTH, 3),
        nn.LeakyReLU(0.2),
        nn.Conv2d(WIDTH, bands_out, 1),
        nn.Tanh(),
    )


def discriminator(bands: int) -> nn.Sequential:
    """Map (batch, bands, rows, columns) to one real-or-translated logit for each cell."""
    return nn.Sequential(
        nn.Conv2d(bands, WIDTH, 4, stride=2, padding=1),
        nn.LeakyReLU(0.2),
        nn.Conv2d(WIDTH, 2 * WIDTH, 4, stride=2, padding=1),
        nn.LeakyReLU(0.2),
        nn.Conv2d(2 * WIDTH, 1, 3, padding=1),
    )
