"""What is known about each sensor, and which one took an image. To add one, add a row."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from osgeo import gdal

from ...basics.dates import acquisition_date
from .band_names import (
    POLARISATIONS,
    band_key,
    is_about_a_band,
    only_mentions_a_colour,
    role_at_wavelength,
)

RADAR, OPTICAL = "radar", "optical"
#: The bands that show the ground best, which are those that a product is opened with.
GROUND_ROLES = ("blue", "green", "red", "nir", "swir1", "swir2")
INITIALS = {"R": "red", "G": "green", "B": "blue", "N": "nir"}
#: Metadata items that name the platform.
PLATFORM_KEYS = re.compile(
    r"spacecraft|mission|satellite|platform|sensor(_?(id|name|type))?$", re.I
)
#: Bands that come with no other sensor.
SENTINEL2_MASKS = re.compile(r"cs(_cdf)?$|MSK_CL|CL[MP]$|B_(opaque|cirrus)_clouds")


@dataclass(frozen=True)
class Sensor:
    name: str
    kind: str
    #: How file names and metadata spell it.
    spelling: str
    #: Its bands for `GROUND_ROLES`, in that order, with a dash where it has none.
    ground_bands: str = ""
    #: Bands for the atmosphere, for heat, or that repeat the others.
    other_bands: str = ""
    #: Band names that give it away, if each pattern matches one.
    telling_bands: tuple[str, ...] = ()

    @property
    def roles(self) -> dict[str, str]:
        pairs = zip(self.ground_bands.split(), GROUND_ROLES)
        return {band: role for band, role in pairs if band != "-"}


_OLI = "B2 B3 B4 B5 B6 B7", "B1 B8 B9 B10 B11"
_TM = "B1 B2 B3 B4 B5 B7", "B6 B8"
SENSORS = (
    Sensor("Sentinel-1", RADAR, r"s1[a-d][-_](iw|ew|s\d|wv)|sentinel\W?1[a-d]?\b"),
    Sensor(
        "Sentinel-2", OPTICAL, r"s2[a-d]_|sentinel\W?2[a-d]?\b|t\d\d[a-z]{3}_\d{8}t|hls\.s30",
        "B2 B3 B4 B8 B11 B12", "B1 B9 B10", (r"B0?8A|B12|SCL|QA60", r"B0?[2348]\b"),
    ),
    Sensor("Landsat 9", OPTICAL, r"l[co]09_|landsat\W?9\b", *_OLI),
    Sensor("Landsat 8", OPTICAL, r"l[co]08_|lc8\d{13}|landsat\W?8\b", *_OLI),
    Sensor("Landsat 4 or 5 MSS", OPTICAL, r"lm0[45]_", "- B1 B2 B4"),
    Sensor("Landsat 1, 2 or 3", OPTICAL, r"lm0[123]_", "- B4 B5 B7"),
    Sensor("Landsat 7", OPTICAL, r"le07_|le7\d{13}|landsat\W?7\b", *_TM),
    Sensor("Landsat 5", OPTICAL, r"lt05_|lt5\d{13}|landsat\W?5\b", *_TM),
    Sensor("Landsat 4", OPTICAL, r"lt04_|landsat\W?4\b", *_TM),
    Sensor("Landsat 8 or 9", OPTICAL, r"hls\.l30", *_OLI, (r"SR_B6|ST_B10",)),
    Sensor("Landsat 4, 5 or 7", OPTICAL, r"landsat\We?tm\b", *_TM, ("SR_B1", "SR_B5", "SR_B7")),
    Sensor("PlanetScope", OPTICAL, r"planetscope|[13]b_analyticms"),
    Sensor("WorldView", OPTICAL, r"worldview|wv0[1-4]\b"),
    Sensor("Pléiades", OPTICAL, r"pl[eé]iades|phr1[ab]_|pneo\d"),
    Sensor("TerraSAR-X", RADAR, r"t[sd]x1_|terrasar"),
    Sensor("COSMO-SkyMed", RADAR, r"csks\d_|cosmo\W?skymed"),
    Sensor("RADARSAT", RADAR, r"radarsat|rs2_ok|rcm\d_ok"),
    Sensor("ALOS PALSAR", RADAR, r"palsar|alos2\d{9}"),
    Sensor("ICEYE", RADAR, r"iceye"),
    Sensor("Capella", RADAR, r"capella_c\d"),
)  # fmt: skip


@dataclass(frozen=True)
class Sensing:
    """What an image's metadata and names say about it. Anything may be unknown."""

    sensor: str | None = None
    kind: str | None = None
    #: As YYYY-MM-DD.
    date: str | None = None
    #: By band number: one of `GROUND_ROLES`, or a polarisation such as "vv".
    roles: Mapping[int, str] = field(default_factory=dict)
    #: The numbers of the sensor's `other_bands`.
    other_bands: tuple[int, ...] = ()


def sense(dataset: gdal.Dataset, path: str, names: Sequence[str]) -> Sensing:
    """`names` are the bands', empty where they have none."""
    metadata = {**(dataset.GetMetadata("IMAGERY") or {}), **(dataset.GetMetadata() or {})}
    platforms = [value for key, value in metadata.items() if PLATFORM_KEYS.search(key)]
    sensor = sensor_named([*platforms, os.path.basename(path)]) or _sensor_with(names)
    # A lone band is named by its file, as in T32_B04.jp2.
    lone = len(names) == 1 and not names[0]
    keys = [band_key(name) for name in ([os.path.basename(path)] if lone else names)]
    if set("RGB") <= {name.upper() for name in names}:
        keys = [INITIALS.get(name.upper(), key) for name, key in zip(names, keys)]
    known = {word: word for word in (*GROUND_ROLES, *POLARISATIONS) if sensor or not lone}
    known |= {word: word for word in POLARISATIONS} | (sensor.roles if sensor else _likely(names))
    roles = {
        number: role
        for number, key in enumerate(keys, 1)
        if not is_about_a_band(names[number - 1])
        and (role := known.get(key) or role_at_wavelength(dataset.GetRasterBand(number)))
    }
    kinds = {RADAR if role in POLARISATIONS else OPTICAL for role in roles.values()}
    kinds |= {sensor.kind} if sensor else set()
    others = sensor.other_bands.split() if sensor and roles else []
    date = acquisition_date(path, metadata)
    return Sensing(
        sensor.name if sensor else None,
        kinds.pop() if len(kinds) == 1 else None,
        date.isoformat() if date else None,
        {n: role for n, role in roles.items() if not only_mentions_a_colour(names, n)},
        tuple(number for number, key in enumerate(keys, 1) if key in others),
    )


def sensor_named(texts: Sequence[str]) -> Sensor | None:
    """The sensor that the first telling text names."""
    for text in texts:
        forms = text.lower(), text.lower().replace("_", " ")
        found = [sensor for sensor in SENSORS if sensor.name == text] or [
            sensor
            for sensor in SENSORS
            if any(re.search(rf"(?<![a-z0-9])({sensor.spelling})", form) for form in forms)
        ]
        if found:
            return found[0]
    return None


def _likely(names: Sequence[str]) -> dict[str, str]:
    """Roles that band numbers give away, though they do not settle the sensor."""
    keys, roles = (
        set(map(band_key, names)) - {""},
        getattr(sensor_named(["Sentinel-2"]), "roles", {}),
    )
    # Only of Sentinel-2 do people take B8 without the three before it.
    if {"B4", "B8"} <= keys <= set(roles) or any(map(SENTINEL2_MASKS.match, names)):
        return roles
    # B02 to B04, with the zero, are the same colours in Sentinel-2 and in HLS.
    is_padded = {"B02", "B03", "B04"} <= set(map(str.upper, names)) and "B01" not in names
    return {key: roles[key] for key in ("B2", "B3", "B4")} if is_padded else {}


def _sensor_with(names: Sequence[str]) -> Sensor | None:
    # Hyperspectral bands are numbered too.
    if "B13" in map(band_key, names):
        return None
    for sensor in SENSORS:
        if sensor.telling_bands and all(
            any(re.match(pattern, name, re.I) for name in names) for pattern in sensor.telling_bands
        ):
            return sensor
    return None
