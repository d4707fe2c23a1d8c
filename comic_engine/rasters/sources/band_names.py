"""What a band's name says it holds, however the name is spelt."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from osgeo import gdal

POLARISATIONS = ("vv", "vh", "hh", "hv")
#: Each role's spellings, and its wavelengths in nanometres.
COLOURS = {
    "blue": (r"(?<!coastal )blue", 450, 510),
    "green": (r"green", 530, 590),
    "red": (r"red(?! ?edge)", 630, 690),
    "nir": (r"nir|nir ?(08|1)|near ?(ir|infra ?red)", 760, 900),
    "swir1": (r"swir ?(1|16)", 1550, 1750),
    "swir2": (r"swir ?(2|22)", 2080, 2350),
}
#: Words in the names of bands that are not pictures of the ground.
NOT_IMAGERY = re.compile(
    r"angle|incidence|zenith|azimuth|layover|quality|mask|aerosol|vapou?r|cloud|classif|confidence"
    r"|\b(qa\d*|bqa|qc|q[1-8]|scl|class(es)?|udm\d?|msk|flags?|clear|snow|shadow|haze|cirrus|opaque"
    r"|cld|cldprb|clm|clp|snw|snwprb|aot|aod|wvp|tci|pvi|inc|lia|theta|ls map|[sv][az]a|opacity"
    r"|st (atran|cdist|drad|emis|emsd|trad|urad)|latitude|longitude|elevation|dem|area)\b"
)


def words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower()).strip()


def band_key(name: str) -> str:
    """'B4' for SR_B4 or B04_10m, 'vv' for Sigma0_VV, 'nir' for Near infrared; else empty."""
    text = words(name)
    keys = {word for word in POLARISATIONS if word in text.split()}
    keys = keys or {f"B{n.upper()}" for n in re.findall(r"\bb(?:and)?0?([1-9]\d{0,2}a?)\b", text)}
    keys = keys or {
        role for role, (word, *_) in COLOURS.items() if re.search(rf"\b({word})\b", text)
    }
    # Two in one name make a ratio or an index.
    return keys.pop() if len(keys) == 1 else ""


def is_not_imagery(name: str) -> bool:
    return not band_key(name) and bool(NOT_IMAGERY.search(words(name)))


def role_at_wavelength(band: gdal.Band) -> str | None:
    metadata = {key.lower(): value for key, value in (band.GetMetadata() or {}).items()}
    number = re.match(r"\d+\.?\d*", metadata.get("wavelength", ""))
    length = float(number[0]) if number else 0
    nanometres = length * 1000 if length < 20 else length
    return next(
        (role for role, (_, low, high) in COLOURS.items() if low <= nanometres <= high), None
    )


def names_in(dataset: gdal.Dataset) -> list[str]:
    """Each band's name, or an empty one. A VRT's bands are named after their files."""
    bands = [dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)]
    names = [_own_name(band) for band in bands]
    if any(names) or len(bands) < 2 or dataset.GetDriver().ShortName != "VRT":
        return names
    sources = ["".join((band.GetMetadata("vrt_sources") or {}).values()) for band in bands]
    files = [re.findall(r"<SourceFilename[^>]*>([^<]+)", source) for source in sources]
    paths = [found[0] for found in files if found]
    return names_of_files(paths) if len(set(paths)) == len(bands) else names


def names_of_files(paths: Sequence[str]) -> list[str]:
    """What tells each file's name from the others', such as 'VV' and 'VH'."""
    stems = [os.path.splitext(os.path.basename(path))[0] for path in paths]
    parts = [re.split(r"[-_. ]+", stem) for stem in stems]
    shared = set.intersection(*map(set, parts))
    return [
        "_".join(part for part in own if part not in shared) or stem
        for own, stem in zip(parts, stems)
    ]


def _own_name(band: gdal.Band) -> str:
    name = band.GetMetadataItem("BANDNAME") or band.GetDescription() or ""
    # Software numbers the bands that have no name.
    if re.fullmatch(r"((band|layer|channel)[ _]?\d+)?", name.strip(), re.I):
        name = band.GetMetadataItem("POLARISATION") or band.GetMetadataItem("POLARIZATION") or ""
    return " ".join(name.encode(errors="replace").decode().split())[:60]
