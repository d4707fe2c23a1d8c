"""Looking over the part of a source that will be used, to settle how it is read."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from osgeo import gdal

from ...basics.subsets import evenly
from ...errors import InputError
from ...grids.grid import Window
from ..sources.band_names import band_key, is_not_imagery, is_quality, words
from ..sources.image_source import Source
from ..sources.products.cubes import TIME
from ..sources.sensors import OPTICAL, RADAR
from .decoding import Decoder, Ranges
from .fill_areas import Doubt, Fill, Overview, find_border_noise, find_plateaus
from .fill_values import find_fills, is_transparency
from .quality_masks import find_mask, given_mask, some_values
from .selection import imagery_among, looks_like_a_mask, patches, quality_samples
from .thumbnail import Picture

SURVEY_SIDE = 1024
SURVEY_VALUES = 8_000_000
PICTURE_BANDS = 4
MOST_NAMED = 24
#: With more of the area than this left out, the user is warned.
MOSTLY = 0.5

Check = Callable[[], None]


@dataclass(frozen=True)
class Wishes:
    """What the user, or a saved model, asks of one image."""

    bands: Sequence[int] | None = None
    nodata: Ranges | None = None
    cloud_mask: bool = True
    #: How many bands a saved model was fitted on.
    model_bands: int | None = None
    #: A band and the values in it to leave out, as in "QA=2,3".
    mask: str | None = None


@dataclass
class Survey:
    decoder: Decoder
    window: Window
    wishes: Wishes
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    picture: Picture = field(init=False)

    def __getstate__(self) -> dict[str, object]:
        """A worker has no use for the picture."""
        return {name: value for name, value in vars(self).items() if name != "picture"}


def survey_raster(source: Source, window: Window, wishes: Wishes, check: Check) -> Survey | None:
    """None if the window has no valid pixels."""
    found = choose_bands(source, window, wishes, check)
    decoder = found.decoder
    stored, valid = _overview(decoder, window, check)
    decoder.empty_bands = [
        number
        for layer, number in zip(stored, decoder.bands)
        if decoder.missing(layer, number).all()
    ]
    valid &= decoder.has_data(stored)
    if not valid.any():
        return None
    # Clouds go first, as saturated ones look like fill.
    cloudy = valid & (decoder.mask.marked(window, valid.shape) if decoder.mask else False)
    valid = _find_fill(found, stored, valid & ~cloudy)
    _report_mask(found, cloudy.sum() / max(cloudy.sum() + valid.sum(), 1))
    found.picture = _picture(found, stored, valid)
    found.notes += _conversions(decoder)
    return found


def choose_bands(source: Source, window: Window, wishes: Wishes, check: Check | None) -> Survey:
    """The part of a survey that settles the bands and the mask. Without `check` it is brief."""
    decoder = Decoder(source, checked_bands(source, wishes.bands), wishes.nodata)
    found = Survey(decoder, window, wishes, list(source.notes))
    _find_alpha(found, check)
    numbers = [n for n in range(1, source.band_count + 1) if n != decoder.alpha_band]
    given = _given_mask_band(source, wishes.mask) if wishes.mask else None
    imagery = imagery_among(source, [n for n in numbers if n != given] or numbers, window)
    others = [n for n in numbers if n not in imagery]
    # Models saved by 0.1.0 were fitted on every band.
    if not wishes.bands and wishes.model_bands != len(numbers):
        decoder.bands = imagery
        if others:
            found.notes.append(
                f"Left out, because they are not image bands: {_titles(source, others)}."
            )
        found.warnings += _doubts_about(source, imagery, others)
    if wishes.mask and given:
        decoder.mask = given_mask(source, given, wishes.mask.rpartition("=")[2])
    elif wishes.cloud_mask:
        _find_mask(found, [n for n in others if n not in (wishes.bands or ())])
    return found


def no_valid_pixels(source: Source) -> InputError:
    return InputError(
        f"The {source.label} has no valid pixels in the area. "
        "Check its NoData value, or choose another area or image."
    )


def checked_bands(source: Source, bands: Sequence[int] | None) -> list[int]:
    if bands and max(bands) > source.band_count:
        raise InputError(
            f"The {source.label} has no band {max(bands)}. "
            f"Choose bands from 1 to {source.band_count}."
        )
    return list(bands or range(1, source.band_count + 1))


def percent(share: float) -> str:
    """Never 0% or 100% for what is only close to it."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}" if 0 < share < 0.1 or 0.99 < share < 1 else f"{share:.0%}"


def _find_alpha(found: Survey, check: Check | None) -> None:
    decoder, source = found.decoder, found.decoder.source
    for number in range(2, source.band_count + 1):
        if source.dataset.GetRasterBand(number).GetColorInterpretation() != gdal.GCI_AlphaBand:
            continue
        if is_transparency(
            _overview(Decoder(source, [number]), found.window, check)[0]
            if check
            else np.nan_to_num(patches(source, [number], found.window)[number])
        ):
            decoder.alpha_band = number
            decoder.bands = [band for band in decoder.bands if band != number] or [number]
            found.notes.append(f"Masked by alpha band {number}.")
        else:
            found.notes.append(f"Band {number} is tagged as alpha but holds data, and is used.")


def _titles(source: Source, numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - MOST_NAMED} more" if len(numbers) > MOST_NAMED else ""
    return ", ".join(map(source.band_title, numbers[:MOST_NAMED])) + more


def _option(label: str, name: str) -> str:
    side = "pre" if label.startswith("before") else "post"
    return f"'{label.split()[0].title()} {name}' (--{side}-{name.lower()})"


def _doubts_about(source: Source, imagery: Sequence[int], others: Sequence[int]) -> list[str]:
    """Where the bands that were chosen for the user are likely not those that were meant."""
    names, option = source.band_names, _option(source.label, "bands")
    times = {
        (key, value)
        for number in imagery
        for key, value in (source.dataset.GetRasterBand(number).GetMetadata() or {}).items()
        if re.fullmatch(f"NETCDF_DIM_({TIME})", key, re.I)
    }
    if len(times) > 1:
        return [
            f"The bands of the {source.label} are of {len(times)} different times, and all were "
            f"used. Choose those of one date in {option}, or add it to the name, as in cube.nc#1."
        ]
    unknown = [
        number
        for number in others
        for name in [names[number - 1]]
        if name and not (band_key(name) or is_not_imagery(name) or is_quality(name))
    ]
    if len(imagery) == 1 < len(unknown) and source.sensing.kind != RADAR:
        return [
            f"Only {_titles(source, imagery)} of the {source.label} was recognised and used. If "
            f"{_titles(source, unknown)} are imagery too, give all their numbers in {option}."
        ]
    return []


def _given_mask_band(source: Source, mask: str) -> int:
    name, numbers = words(mask.rpartition("=")[0]), range(1, source.band_count + 1)
    named = [n for n in numbers if name == words(source.band_names[n - 1])]
    for number in named or [n for n in numbers if name in (str(n), f"band {n}")]:
        return number
    raise InputError(
        f"The {source.label} has no band '{mask.rpartition('=')[0]}'. In "
        f"{_option(source.label, 'mask')}, give a band's number or one of: "
        f"{_titles(source, numbers)}."
    )


def _find_mask(found: Survey, others: Sequence[int]) -> None:
    decoder, source = found.decoder, found.decoder.source
    samples = quality_samples(source, others, found.window)
    names = {number: source.band_names[number - 1] for number in samples}
    if source.sensing.kind == RADAR and samples and not source.legacy:
        # Around a swath a mask may hold anything, and would hide what its commonest class is.
        first = decoder.bands[0]
        seen = np.nan_to_num(patches(source, [first], found.window)[first]) != 0
        samples = {n: np.where(seen, sample, np.nan) for n, sample in samples.items()}
    decoder.mask = find_mask(source, samples, names)
    unread = [n for n in samples if looks_like_a_mask(names[n], samples[n])]
    if decoder.mask is not None:
        # Beside a mask that was read, most others are about saturation and the like.
        others = [n for n in unread if n not in decoder.mask.rules and decoder.mask.title != "UDM2"]
        unread = [n for n in others if "cloud" in names[n].lower() and np.nansum(samples[n])]
    if unread:
        example = "0:0.6" if (np.nan_to_num(samples[unread[0]]) % 1).any() else "2,3"
        found.warnings.append(
            f"The {source.label} has a quality band that COMIC cannot read, so nothing was masked "
            f"by it: {source.band_title(unread[0])}, which holds "
            f"{some_values(samples[unread[0]])}. If it marks cloud or shadow, give the values to "
            f"leave out in {_option(source.label, 'mask')}, in the form {unread[0]}={example}."
        )


def _find_fill(found: Survey, stored: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Returns what stays valid."""
    decoder, window = found.decoder, found.window
    used = decoder.used(stored)
    if stored.itemsize > 1:
        sample = used[:, valid].ravel()
        decoder.fills = find_fills(sample[:: sample.size // 500_000 + 1].astype(float))
        found.notes += [f"Masked the undeclared fill value {fill:g}." for fill in decoder.fills]
        valid = valid & decoder.has_data(stored)
    if decoder.palette() is not None or not valid.any():
        return valid
    dataset, search = decoder.source.dataset, decoder.nodata is None
    packing = f"{dataset.GetDriver().ShortName} {dataset.GetMetadata('IMAGE_STRUCTURE')}"
    lossy = bool(re.search("JPEG(?!2)|JP2|WEBP|ECW|MrSID", packing))
    view = Overview(used, valid, window.rows / len(valid), lossy)
    given = [value for value in (0, 255) if decoder.missing(np.array([value]), decoder.bands[0])[0]]
    for finding in find_plateaus(view, given[0] if given else None, search):
        if isinstance(finding, Doubt):
            found.warnings.append(_doubt_in_words(finding, decoder.source.label))
        else:
            valid = _mask(found, finding, view, valid)
    if search and valid.any() and decoder.source.sensing.kind != OPTICAL:
        noise = find_border_noise(replace(view, valid=valid))
        valid = valid if noise is None else _mask(found, noise, view, valid)
    return valid


def _mask(found: Survey, fill: Fill, view: Overview, valid: np.ndarray) -> np.ndarray:
    found.decoder.zones.append((fill, found.window))
    covered = replace(fill, margin=round(fill.margin / view.step)).covers(view.values, fill.zone)
    share = np.count_nonzero(covered & valid) / valid.size
    found.notes.append(f"Masked {percent(share)} as undeclared {fill.description}.")
    return valid & ~covered


def _doubt_in_words(doubt: Doubt, label: str) -> str:
    option = _option(label, "NoData")
    fact = f"{percent(doubt.share)} of the {label} is in sharp patches of {doubt.value:g}"
    if doubt.masked:
        return f"{fact}, which were left out as fill. If they are real data, set {option} to nan."
    return f"{fact}, which were kept as data. If they are fill, set {option} to {doubt.value:g}."


def _report_mask(found: Survey, share: float) -> None:
    mask, label = found.decoder.mask, found.decoder.source.label
    if mask is None:
        return
    found.notes.append(f"Left out {percent(share)} as {mask.marks}, by {mask.title}.")
    found.notes += mask.rim_notes() if share else []
    if share > MOSTLY:
        found.warnings.append(
            f"{percent(share)} of the {label} is {mask.marks} by its own mask ({mask.title}), "
            "and was left out. Choose a clearer image. If the mask is wrong, name the values to "
            f"leave out in {_option(label, 'mask')}, or set 'Use cloud masks' (--cloud-mask) to "
            "'no'."
        )


def _picture(found: Survey, stored: np.ndarray, valid: np.ndarray) -> Picture:
    decoder, palette = found.decoder, found.decoder.palette()
    if palette is None:
        used = np.flatnonzero(~np.isin(decoder.bands, decoder.empty_bands))
        values = stored[used[evenly(len(used), PICTURE_BANDS)]]
    else:
        values = palette[stored[:1].astype(int).clip(0, len(palette) - 1), :3].mean(axis=-1)
    grid = decoder.source.grid.coarsened(valid.shape, found.window)
    return Picture(np.where(valid, values, 0), valid, grid)


def _overview(decoder: Decoder, window: Window, check: Check) -> tuple[np.ndarray, np.ndarray]:
    """Every n-th pixel, strip by strip. This is also where a truncated file is noticed."""
    step = max(
        -(-max(window.shape) // SURVEY_SIDE),
        int(np.ceil(np.sqrt(window.pixels * len(decoder.bands) / SURVEY_VALUES))),
    )
    strips = []
    for strip in window.tiles(step * max(256 // step, 1), window.columns):
        check()
        strips.append(
            decoder.read_stored(strip, (-(-strip.rows // step), -(-strip.columns // step)))
        )
    last = Window(window.row + window.rows - 1, window.column + window.columns - 1, 1, 1)
    decoder.read_stored(last, last.shape)
    stored, valid = zip(*strips)
    return np.concatenate(stored, axis=1), np.concatenate(valid)


def _conversions(decoder: Decoder) -> list[str]:
    source, first = decoder.source, decoder.bands[0]
    band = source.dataset.GetRasterBand(first)
    applied = {
        "Took the magnitude of complex values.": gdal.DataTypeIsComplex(band.DataType),
        "Expanded the palette to red, green and blue.": decoder.palette() is not None,
        "Applied the declared scale and offset.": source.scale_of(first) != (1, 0),
        "Calibrated to sigma nought.": first in source.calibrations,
        "Masked by the file's mask band.": band.GetMaskFlags() == gdal.GMF_PER_DATASET,
        "Masked the NoData values that were given.": decoder.nodata is not None,
        "Masked the declared NoData value.": decoder.nodata is None
        and band.GetNoDataValue() is not None,
    }
    return [note for note, done in applied.items() if done]
