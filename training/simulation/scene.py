"""A pair while it is being simulated: physical values, and what is known of each pixel."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

OPTICAL = ("blue", "green", "red", "nir", "swir1", "swir2")
RADAR = ("vv", "vh")
#: What a band can measure. Any other band has the role `UNKNOWN`.
ROLES = (*OPTICAL, *RADAR, "height")
UNKNOWN = "unknown"

#: What happened at a pixel. A crop that was sown or harvested is no event.
UNCHANGED, FLOOD, FIRE, VEGETATION, OTHER, CROPS = range(6)
#: Added to an event that shows in the after image, rather than in the before image.
AFTER = 8
NOT_LABELLED = 255
#: Whether a pixel of one image is hidden by cloud or shadow, or is water.
NO, YES, UNSURE = range(3)


@dataclass(frozen=True)
class Coding:
    """How a real image's stored values follow from its physical ones."""

    gain: np.ndarray
    offset: np.ndarray
    logarithm: bool
    #: The range that the file can hold.
    limits: tuple[float, float]

    def stored(self, values: np.ndarray) -> np.ndarray:
        values = values * self.gain[:, None, None] + self.offset[:, None, None]
        return np.clip(np.exp(values) if self.logarithm else values, *self.limits)

    def select(self, bands: list[int]) -> Coding:
        return replace(self, gain=self.gain[bands], offset=self.offset[bands])


@dataclass
class Image:
    #: (bands, rows, columns) as reflectance, decibels or metres.
    values: np.ndarray
    roles: tuple[str, ...]
    hidden: np.ndarray
    water: np.ndarray
    #: None for a generated image.
    coding: Coding | None = None
    #: Whether a user's file would name the bands.
    named: bool = True

    @property
    def optical(self) -> bool:
        return self.roles[0] in OPTICAL

    @property
    def radar(self) -> bool:
        return self.roles[0] in RADAR

    def band(self, *roles: str) -> np.ndarray | None:
        """The first of these that the image has."""
        return next((self.values[self.roles.index(r)] for r in roles if r in self.roles), None)

    def of(self, material: np.ndarray) -> np.ndarray:
        """This image's bands of a material that is given for all `ROLES`, ready to broadcast."""
        chosen = material[[ROLES.index(role) for role in self.roles]]
        return chosen[:, None, None] if chosen.ndim == 1 else chosen

    def select(self, roles: tuple[str, ...]) -> Image:
        # Several bands can have the role `UNKNOWN`.
        everything = list(range(len(roles)))
        bands = everything if roles == self.roles else [self.roles.index(role) for role in roles]
        coding = self.coding and self.coding.select(bands)
        return Image(
            self.values[bands], roles, self.hidden.copy(), self.water.copy(), coding, self.named
        )


@dataclass
class Scene:
    images: list[Image]
    valid: np.ndarray
    labels: np.ndarray
    #: Where the simulator made a change, as against one that really happened.
    planted: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.planted = np.zeros_like(self.valid)

    @property
    def size(self) -> int:
        return len(self.valid)
