"""The names and the order of what the network reads and writes.

The network treats the two dates alike: swapping them swaps the two blocks that describe one image
each, leaves the unsigned block as it is, and negates the signed one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

#: What an analyst can look for, besides any change.
EVENTS = ("flood", "fire", "vegetation")
#: Besides the log-odds of change, the network gives those of these in each image.
COVERS = ("hidden", "water")


@dataclass(frozen=True)
class Layout:
    of_each_image: tuple[str, ...]
    unsigned: tuple[str, ...]
    signed: tuple[str, ...]

    def __len__(self) -> int:
        return 2 * len(self.of_each_image) + len(self.unsigned) + len(self.signed)

    def index(self, name: str, side: int = 0) -> int:
        if name in self.of_each_image:
            return side * len(self.of_each_image) + self.of_each_image.index(name)
        return 2 * len(self.of_each_image) + (self.unsigned + self.signed).index(name)

    def by_index(
        self, images: Sequence[Mapping[str, Any]], pair: Mapping[str, Any]
    ) -> dict[int, Any]:
        named = (*enumerate(images), (0, pair))
        return {self.index(name, side): one[name] for side, one in named for name in one}

    def stack(self, values: Mapping[int, Any]) -> np.ndarray:
        """What the images do not offer is zero."""
        stacked = np.zeros((len(self), *np.shape(next(iter(values.values())))), np.float32)
        for index, value in values.items():
            stacked[index] = value
        return stacked


MAPS = Layout(
    of_each_image=(
        "brightness", "brightness_score", "brightness_rank", "above_otsu", "texture", "grain",
        "saturation", "blueness", "greenness", "vegetation", "burn", "water",
        "residual", "pooled_residual", "brightness_residual", "detail_correlation",
        "ratio", "capped_ratio",
    ),
    unsigned=(
        "coverage", "mad", "edge_agreement",
        "difference_size", "difference_distance", "difference_above_otsu",
    ),
    signed=(
        "difference", "difference_score", "difference_ratio", "visible_change", "nir_change",
        "swir_change", "vegetation_change", "burn_change", "water_change",
    ),
)  # fmt: skip

NUMBERS = Layout(
    of_each_image=(
        *EVENTS, "radar", "one_band", "colour", "infrared", "has_vegetation", "has_burn",
        "grain", "texture", "spread", "explained", "contrast", "ratio_start",
    ),
    unsigned=("comparable", "correlation", "noise", "separation", "mad_correlation"),
    signed=("offset", "stretch"),
)  # fmt: skip
