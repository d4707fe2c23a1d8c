"""An image's bands in their own units, for spectral indices and for comparing like images."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .radiometry import Radiometry

#: More bands than this are averaged in runs of neighbours, unless their roles are known.
MOST_BANDS = 6


def native_groups(radiometry: Radiometry) -> list[list[int]]:
    """The input bands that make up each native band."""
    kept, roles = radiometry.kept, radiometry.roles
    if len(kept) <= MOST_BANDS:
        return [[band] for band in kept]
    first = {roles[band]: band for band in reversed(kept) if roles[band]} if roles else {}
    if len(first) > 1:
        return [[band] for band in sorted(first.values())[:MOST_BANDS]]
    return [group.tolist() for group in np.array_split(kept, MOST_BANDS)]


def native_roles(radiometry: Radiometry) -> list[str | None]:
    roles = radiometry.roles
    return [roles[g[0]] if roles and len(g) == 1 else None for g in native_groups(radiometry)]


def native_bands(radiometry: Radiometry, values: np.ndarray) -> list[np.ndarray]:
    """Of a (bands, ...) array as it was read."""
    groups = native_groups(radiometry)
    return [values[group[0]] if len(group) == 1 else values[group].mean(axis=0) for group in groups]


def reflectance_unit(radiometry: Radiometry) -> float | None:
    """The value that stands for a reflectance of 1, if the range of the named bands suggests one.

    Stored numbers with an offset, as Landsat's and Sentinel-2's are, have no dark ground. The
    latter's is 1000, and its water and shadow can lie a little under that.
    """
    plain, roles = replace(radiometry, projection=None), radiometry.roles or []
    limits = plain.restore(np.tile(np.float32([0, 1]), (len(plain.kept), 1)))
    named = {roles[band]: ends for band, ends in zip(plain.kept, limits) if roles and roles[band]}
    if "nir" not in named:
        return None
    darkest, brightest = min(low for low, _ in named.values()), named["nir"][1]
    if -0.2 < darkest < 0.3 and 0.1 < brightest < 1.6:
        return 1.0
    return 1e4 if -2000 < darkest < 800 and 1000 < brightest < 16_000 else None
