"""Finding what a file does not declare: fill values far from the data, and a false alpha band."""

from __future__ import annotations

import numpy as np

CUSTOMARY_FILLS = (-999, -9999, -99999, -32768, -32767, 32767, 65535, -(2**31), 2**32 - 1)


def is_transparency(band: np.ndarray) -> bool:
    """A true alpha band is mostly opaque where it is not clear; near infrared is not."""
    visible = band[band > 0]
    return not visible.size or np.mean(visible == visible.max()) > 0.5


def find_fills(values: np.ndarray) -> list[float]:
    """Values that stand so far from the rest of a flat sample that they cannot be data."""
    fills: list[float] = []
    for _ in range(3):
        found = []
        for extreme in (values.min(), values.max()) if values.size else ():
            rest = values[values != extreme]
            if not rest.size:
                continue
            low, high = np.percentile(
                rest[~np.isin(rest, CUSTOMARY_FILLS)].tolist() or rest, [1, 99]
            )
            gap = np.abs(rest - extreme).min()
            customary = extreme in CUSTOMARY_FILLS and gap > (high - low) / 4
            repeated = values.size - rest.size >= 16 and extreme != 0 and gap > 10 * (high - low)
            if high > low and (customary or repeated):
                found.append(float(extreme))
        if not found:
            break
        fills += found
        values = values[~np.isin(values, found)]
    return fills
