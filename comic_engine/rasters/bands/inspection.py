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
from ..sources.image_source import Source
from ..sources.sensors import OPTICAL
from .decoding import Decoder, Ranges
from .fill_areas import Doubt, Fill, Overview, find_border_noise, find_plateaus
from .fill_values import find_fills, is_transparency
from .quality_masks import find_clouds
from .selection import sort_bands
from .thumbnail import Picture

SURVEY_SIDE = 1024
SURVEY_VALUES = 8_000_000
PICTURE_BANDS = 4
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


def survey(source: Source, window: Window, wishes: Wishes, check: Check) -> Survey:
    decoder = Decoder(source, checked_bands(source, wishes.bands), wishes.nodata)
    found = Survey(decoder, window, wishes, list(source.notes))
    _find_alpha(found, check)
    _choose_bands(found)
    stored, valid = _overview(decoder, window, check)
    decoder.empty_bands = [
        number
        for layer, number in zip(stored, decoder.bands)
        if decoder.missing(layer, number).all()
    ]
    valid &= decoder.has_data(stored)
    if not valid.any():
        raise InputError(
            f"The {source.label} has no valid pixels in the area. "
            "Check its NoData value, or choose another area or image."
        )
    # Clouds go first, as saturated ones look like fill.
    cloudy = valid & (decoder.clouds.read(window, valid.shape) if decoder.clouds else False)
    valid = _find_fill(found, stored, valid & ~cloudy)
    _report_clouds(found, cloudy.sum() / max(cloudy.sum() + valid.sum(), 1))
    found.picture = _picture(found, stored, valid)
    found.notes += _conversions(decoder)
    return found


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


def _find_alpha(found: Survey, check: Check) -> None:
    decoder, source = found.decoder, found.decoder.source
    for number in range(2, source.band_count + 1):
        if source.dataset.GetRasterBand(number).GetColorInterpretation() != gdal.GCI_AlphaBand:
            continue
        if is_transparency(_overview(Decoder(source, [number]), found.window, check)[0]):
            decoder.alpha_band = number
            decoder.bands = [band for band in decoder.bands if band != number] or [number]
            found.notes.append(f"Masked by alpha band {number}.")
        else:
            found.notes.append(f"Band {number} is tagged as alpha but holds data, and is used.")


def _choose_bands(found: Survey) -> None:
    decoder, source, wishes = found.decoder, found.decoder.source, found.wishes
    numbers = [n for n in range(1, source.band_count + 1) if n != decoder.alpha_band]
    imagery, quality = sort_bands(source, numbers, found.window)
    # Models saved by 0.1.0 were fitted on every band.
    if not wishes.bands and wishes.model_bands != len(numbers):
        decoder.bands = imagery
        left_out = ", ".join(source.band_title(n) for n in numbers if n not in imagery)
        if left_out:
            found.notes.append(f"Left out as not imagery of the ground: {left_out}.")
    if wishes.cloud_mask:
        quality = {n: sample for n, sample in quality.items() if n not in (wishes.bands or ())}
        decoder.clouds = find_clouds(
            source, quality, {n: source.band_names[n - 1] for n in quality}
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
    side = "pre" if "before" in label else "post"
    option = f"'{label.split()[0].title()} NoData' (--{side}-nodata)"
    patches = f"{percent(doubt.share)} of the {label} is in sharp patches of {doubt.value:g}"
    if doubt.masked:
        return f"{patches}, which were left out as fill. If they are ground, set {option} to nan."
    return (
        f"{patches}, which were kept as ground. If they are fill, set {option} to {doubt.value:g}."
    )


def _report_clouds(found: Survey, share: float) -> None:
    clouds, label = found.decoder.clouds, found.decoder.source.label
    if clouds is None:
        return
    found.notes.append(f"Left out {percent(share)} as cloud or shadow, by {clouds.title}.")
    if share > MOSTLY:
        found.warnings.append(
            f"{percent(share)} of the {label} is cloud or shadow by its own mask ({clouds.title}), "
            "and was left out. Choose a clearer date or a radar image; if the mask is wrong, set "
            "'Use cloud masks' (--cloud-mask) to 'no'."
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
    band = decoder.source.dataset.GetRasterBand(decoder.bands[0])
    applied = {
        "Took the magnitude of complex values.": gdal.DataTypeIsComplex(band.DataType),
        "Expanded the palette to red, green and blue.": decoder.palette() is not None,
        "Applied the declared scale and offset.": (band.GetScale() or 1) != 1 or band.GetOffset(),
        "Masked by the file's mask band.": band.GetMaskFlags() == gdal.GMF_PER_DATASET,
        "Masked the NoData values that were given.": decoder.nodata is not None,
        "Masked the declared NoData value.": decoder.nodata is None
        and band.GetNoDataValue() is not None,
    }
    return [note for note, done in applied.items() if done]
