"""What a band's name says it holds, however the name is spelt."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence

from osgeo import gdal

POLARISATIONS = ("vv", "vh", "hh", "hv")
#: As a word of its own, or run together as in SigmaVV or VVdB.
POLARISED = r"(?:(?:sigma|gamma|beta)0?)?([vh]{2})(?:db)?"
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
#: Names of bands that say which pixels are good, though perhaps in a coding that we do not know.
QUALITY = re.compile(
    r"cloud|mask|layover|quality|\b(b?qa\d*|qc|qf\d?|scl|udm\d?|msk|flags?|clear(ness|sky)?|valid|shadows?"
    r"|state|score|cs( cdf)?|cs ?plus|cld|cldprb|clm|clp|probability|ls map)\b|scene ?class"
)
#: Quality that is not about hidden ground.
OTHER_QUALITY = re.compile(
    r"saturat|aerosol|\b((rad)?sat|aot|wvp|qa[12]0|st qa|dist(ance)?|data ?mask|water|land|sea)\b"
)
#: With one of these, a name such as view_zenith_B3 is about a band, and is not the band.
ABOUT_A_BAND = re.compile(r"\b(angles?|zenith|azimuth|footprint|mask|quality|qa|qc|flags?)\b")
#: Parts of the spectrum that have a name but no role.
OTHER_LIGHT = (
    r"coastal|violet|yellow|red ?edge ?\d?|re ?[1-4]|nir ?\d+|swir ?\d?|mir|infra ?red|ir|[rgbn]$"
    r"|pan(chromatic)?|rot|gr(ü|ue)n|blau|rouge|vert|bleu|roj[oa]|verde|azul|vermelho|rosso|blu"
)
#: Words that name a band, its units or its processing, and do not make it something else.
PLAIN_WORDS = re.compile(
    rf"\b({'|'.join([OTHER_LIGHT, POLARISED, *(word for word, *_ in COLOURS.values())])}"
    r"|\w*\d\w*|b|band|sr|st|toa|boa|nbart?|surface|refl(ectance)?|radiance|dn|nm|um|nanometers"
    r"|micrometers|narrow|deep|veg(etation)?(?= red ?edge)|i+|db|amplitude|intensity|power"
    r"|backscatter)\b"
)


def words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower()).strip()


def band_key(name: str) -> str:
    """'B4' for SR_B4 or B04_10m, 'vv' for Sigma0_VV, 'nir' for Near infrared; else empty."""
    text = words(name)
    keys = set(re.findall(rf"\b{POLARISED}\b", text))
    keys = keys or {f"B{n.upper()}" for n in re.findall(r"\bb(?:and)?0?([1-9]\d{0,2}a?)\b", text)}
    keys = keys or {
        role for role, (word, *_) in COLOURS.items() if re.search(rf"\b({word})\b", text)
    }
    # Two in one name make a ratio or an index.
    return keys.pop() if len(keys) == 1 else ""


def is_not_imagery(name: str) -> bool:
    return not band_key(name) and bool(NOT_IMAGERY.search(words(name)))


def is_quality(name: str) -> bool:
    """Whether a band is named as one that marks hidden ground."""
    text = words(name)
    return not band_key(name) and bool(QUALITY.search(text)) and not OTHER_QUALITY.search(text)


def is_about_a_band(name: str) -> bool:
    return bool(ABOUT_A_BAND.search(words(name)))


def recognised(names: Sequence[str]) -> list[int]:
    """The numbers of the bands that are named as a colour, a sensor's band or a polarisation.

    Software derives bands from those, and names them after them: B4_contrast, coherence_VV. So
    only the names with the fewest other words count, and each band counts once.
    """
    texts = {n: words(name) for n, name in enumerate(names, 1) if not is_about_a_band(name)}
    texts = {n: text for n, text in texts.items() if not only_mentions_a_colour(names, n)}
    extras = {n: _extra_words(text) for n, text in texts.items()}
    keys = {
        n: key
        for n, text in texts.items()
        if (key := band_key(text) or (not extras[n] and _other_light(text)))
    }
    # A lone "b" or "pan" may be any file's name.
    if not (any(map(band_key, texts.values())) or set("rgb") <= set(keys.values())):
        return []
    families = Counter(extras[n] for n in keys)
    plainest = min(families, key=lambda family: (len(family), -families[family]))
    taken = {keys[n] for n in keys if extras[n] == plainest}
    derived = {extras[n] for n in keys if keys[n] in taken or not plainest} - {plainest}
    # Sigma0_VV_db repeats Sigma0_VV. B4_1 after B4 is another date.
    first: dict[str, str] = {}
    letters = {n: re.sub(r"[\d ]", "", texts[n]) for n in keys if extras[n] not in derived}
    return [n for n, text in letters.items() if first.setdefault(keys[n], text) == text]


def only_mentions_a_colour(names: Sequence[str], number: int) -> bool:
    """As "green vegetation" does. Beside red_median, green_median is a colour itself."""
    name = names[number - 1]
    is_doubtful = band_key(name) in COLOURS and bool(_extra_words(words(name)))
    return is_doubtful and sum(bool(band_key(other)) for other in names) == 1


def _extra_words(text: str) -> frozenset[str]:
    return frozenset(PLAIN_WORDS.sub("", text).split())


def _other_light(text: str) -> str:
    return text if re.search(rf"\b({OTHER_LIGHT})\b", text) else ""


def wavelength(band: gdal.Band) -> float:
    """In nanometres; zero if the band declares none."""
    metadata = {key.lower(): value for key, value in (band.GetMetadata() or {}).items()}
    number = re.match(r"\d+\.?\d*", metadata.get("wavelength", ""))
    length = float(number[0]) if number else 0
    return length * 1000 if length < 20 else length


def role_at_wavelength(band: gdal.Band) -> str | None:
    nanometres = wavelength(band)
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
