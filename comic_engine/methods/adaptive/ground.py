"""A sample as the fit sees it: its features, its sensors, and the ground that is free of cloud."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...preparation.pair import Pair
from .clouds import Clouds, cloud_cover, find_clouds
from .direction import in_order
from .features import Images, features_of
from .recipe import Recipe
from .sensors import Sensor


@dataclass(frozen=True)
class Ground:
    """At half resolution. Pairs are the before image's, then the after image's."""

    images: Images
    sensors: tuple[Sensor, Sensor]
    clouds: list[Clouds | None]
    #: Valid and free of cloud.
    usable: np.ndarray
    recipe: Recipe

    @classmethod
    def of(cls, sample: Pair, recipe: Recipe) -> Ground:
        if sample.radiometry is None:
            raise ValueError("the sample does not say how it was scaled")
        images = features_of(sample)
        sensors = Sensor.of(sample.radiometry[0]), Sensor.of(sample.radiometry[1])
        clouds = [
            find_clouds(*in_order(images, first), sensor.whiteness)
            if recipe.clouds and not sensor.radar
            else None
            for first, sensor in zip((True, False), sensors)
        ]
        usable = (images[0].weight > 0) & ~cloud_cover(clouds, images)
        return cls(images, sensors, clouds, usable, recipe)

    @property
    def like_sensors(self) -> bool:
        """Filtered radar can pass for a grey image, so plain images count as alike."""
        pre, post = self.sensors
        return len(pre.bands) == len(post.bands) and (pre.radar == post.radar or pre.plain)

    @property
    def cloud_share(self) -> float:
        return 1 - np.count_nonzero(self.usable) / np.count_nonzero(self.images[0].weight)
