"""What is known of an image's sensor, as weights on its scaled bands or components."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...preparation.radiometry import Radiometry

INFRARED = ("nir", "swir1", "swir2")


@dataclass(frozen=True)
class Sensor:
    radar: bool
    #: (bands, features): from the scaled features back to the bands, up to a constant.
    bands: np.ndarray
    #: (features,): a sum that is low over water.
    dryness: np.ndarray
    #: The dryness at which infrared and green are equal. None where it is mere brightness.
    shoreline: float | None

    @property
    def brightness(self) -> np.ndarray:
        return self.bands.mean(axis=0)

    @property
    def plain(self) -> bool:
        """Whether brightness is about all that it shows, as with radar."""
        return self.bands.shape[1] <= 2

    @property
    def shows_water(self) -> bool:
        """Whether water can be told by dryness alone. In colour, dark ground looks the same."""
        return self.plain or self.shoreline is not None

    @property
    def colour_only(self) -> bool:
        return not (self.shows_water or self.radar)

    @property
    def whiteness(self) -> np.ndarray:
        """The sums that are all high over cloud. Components do not keep the darkest band."""
        square = self.bands.shape[0] == self.bands.shape[1]
        return self.bands if square else self.brightness[None]

    @classmethod
    def of(cls, radiometry: Radiometry) -> Sensor:
        bands, constant = np.eye(len(radiometry.kept), dtype=np.float32), 0
        if radiometry.projection is not None:
            bands = np.linalg.pinv(radiometry.projection[:, :-1])
            constant = -bands @ radiometry.projection[:, -1]
        known = radiometry.roles or [None] * len(radiometry.input_names)
        roles = [known[index] for index in radiometry.kept]
        infrared = np.array([role in INFRARED for role in roles], np.float32)
        if not (infrared.any() and "green" in roles) or radiometry.log_offset is not None:
            mean = infrared @ bands / infrared.sum() if infrared.any() else bands.mean(axis=0)
            return cls(radiometry.radar, bands, mean, None)
        # Water reflects more green than infrared (McFeeters 1996), which shaded land does not.
        index = infrared / infrared.sum()
        index[roles.index("green")] = -1
        scale = radiometry.span.mean()
        zero = -index @ (radiometry.low + radiometry.span * constant) / scale
        return cls(radiometry.radar, bands, (index * radiometry.span / scale) @ bands, float(zero))
