"""Bringing any sensor's values to a few bands that run from about 0 to 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.clustering import principal_axes
from ..basics.filters import limit
from ..basics.storable import stored
from ..errors import InputError
from .radar import MOST_POLARISATIONS, judge, without_floor

#: Scaled values are held this far outside [0, 1], so that a few glints cannot steer a fit.
HEADROOM = 0.5


@stored("radiometry", kept="b", log_offset="b", low="b", span="b", projection="cd")
@dataclass(frozen=True)
class Radiometry:
    """Band selection, an optional logarithm, a stretch, and optional principal components."""

    input_names: list[str]
    kept: list[int]
    #: Added before the logarithm; None leaves the values as they are.
    log_offset: np.ndarray | None
    low: np.ndarray
    span: np.ndarray
    #: (components, kept bands + 1): an affine map, with its constant last.
    projection: np.ndarray | None
    #: By the metadata, or else by decibels or speckle. Filtered and stretched radar may not show.
    radar: bool = False
    #: What each input band sees, such as "green" or "nir", where that is known.
    roles: list[str | None] | None = None
    #: Whether it was fitted on the bands, masks and values that COMIC 0.1.0 or 0.2.0 read.
    legacy: bool = True

    @property
    def names(self) -> list[str]:
        if self.projection is not None:
            return [f"component {index + 1}" for index in range(len(self.projection))]
        return [self.input_names[index] for index in self.kept]

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Scale a (bands, ...) array."""
        flat = values[self.kept].reshape(len(self.kept), -1)
        if self.log_offset is not None:
            flat = np.log(np.maximum(flat, 0) + self.log_offset[:, None])
        flat -= self.low[:, None]
        flat /= self.span[:, None]
        limit(flat, -HEADROOM, 1 + HEADROOM)
        if self.projection is not None:
            flat = self.projection[:, :-1] @ flat + self.projection[:, -1:]
        return flat.reshape(-1, *values.shape[1:])

    def restore(self, scaled: np.ndarray) -> np.ndarray:
        """Take (bands, ...) back to the image's units. Components have none and stay scaled."""
        if self.projection is not None:
            return scaled
        values = scaled.T * self.span + self.low
        return (values if self.log_offset is None else np.exp(values) - self.log_offset).T

    def notes(self) -> list[str]:
        dropped = [name for index, name in enumerate(self.input_names) if index not in self.kept]
        notes = [f"Left out as constant or repeated: {', '.join(dropped)}."] if dropped else []
        if self.log_offset is not None:
            notes.append("Took the logarithm, as for linear radar values.")
        if self.projection is not None:
            notes.append(f"Reduced {len(self.kept)} bands to {len(self.projection)} component(s).")
        return notes


def fit_radiometry(
    pixels: np.ndarray,
    texture: np.ndarray,
    names: Sequence[str],
    *,
    label: str,
    logarithm: str,
    components: int,
    kind: str | None = None,
) -> Radiometry:
    """Fit to (bands, n) valid pixels and their `block_texture`. `kind` is the sensor's."""
    distinct = {band.tobytes(): index for index, band in reversed(list(enumerate(pixels)))}
    kept = sorted(index for index in distinct.values() if np.ptp(pixels[index]) > 0)
    if not kept:
        raise InputError(
            f"The {label} is constant in the area, so it shows nothing to compare. "
            "Choose other bands, another area or another image."
        )
    values = pixels[kept]
    verdict = judge(values, texture, kind)
    if kind != "optical" and len(kept) <= MOST_POLARISATIONS and (values[:, :1000] % 1).any():
        raised = np.array([without_floor(band) for band in values])
        if (again := judge(raised, texture, kind)).radar:
            values, verdict = raised, again
    if logarithm == "yes" and not verdict.linear:
        raise InputError(
            f"The {label} has many negative values, as decibels do, so it has no logarithm. "
            "Set its logarithm option to 'auto' or 'no'."
        )
    offset = None
    if logarithm == "yes" or (logarithm == "auto" and verdict.wants_logarithm):
        offset = np.array([_floor(band) for band in values], np.float32)
        values = np.log(np.maximum(values, 0) + offset[:, None])
    low, high = np.percentile(values, [0.5, 99.5], axis=1).astype(np.float32)
    span = np.where(high > low, high - low, np.maximum(np.ptp(values, axis=1), 1e-12))
    radiometry = Radiometry(
        list(names), kept, offset, low, span.astype(np.float32), None, verdict.radar, legacy=False
    )
    if len(kept) <= components:
        return radiometry
    return replace(radiometry, projection=_projection(radiometry.apply(pixels), components))


def _floor(band: np.ndarray) -> float:
    """What is added before the logarithm, so that it does not blow up the darkest pixels' noise."""
    darkest = np.percentile(band[band > 0], 1) if band.max() > 0 else 1
    # Where noise was subtracted, the negative values show how much of it is left.
    return max(darkest / 2, -2 * np.percentile(band, 0.1))


def _projection(scaled: np.ndarray, components: int) -> np.ndarray:
    axes = principal_axes(scaled[:, :: scaled.size // 2_000_000 + 1], components)
    # One stretch for all components, so that the noise in the minor ones stays minor.
    low, high = np.percentile(axes @ scaled, [0.5, 99.5], axis=1)
    span = max((high - low).max(), 1e-6)
    return np.column_stack([axes / span, 0.5 - (low + high) / (2 * span)]).astype(np.float32)
