"""Reading a mosaic: each tile with its own scale, fill and mask, and then side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ...grids.grid import Window, bounding_window, lattice
from ...grids.resampling import Pixels, Resampler
from ..sources.image_source import Source
from ..sources.mosaic import band_in, reach_of
from .decoding import Decoder
from .inspection import (
    PICTURE_BANDS,
    SURVEY_SIDE,
    Check,
    Survey,
    Wishes,
    choose_bands,
    no_valid_pixels,
    survey_raster,
)
from .thumbnail import Picture

#: A sliver of a tile is surveyed with this much around it, as fill shows only beside ground.
CONTEXT = 32
MOST_REMARKS = 8


@dataclass
class MosaicDecoder(Decoder):
    #: Each tile's window on the mosaic, and its own decoder on the mosaic's grid.
    tiles: list[tuple[Window, Decoder, Resampler]] = field(default_factory=list)

    @property
    def band_names(self) -> list[str]:
        first = self.source.tiles[0]
        return Decoder(first, self.bands).band_names

    def read(self, window: Window) -> Pixels:
        values = np.zeros((self.tiles[0][2].bands, *window.shape), np.float32)
        valid = np.zeros(window.shape, bool)
        for reach, decoder, tile in self.tiles:
            part = window.clipped(reach)
            if not part.pixels:
                decoder.source.close()
            elif not valid[part.within(window)].all():
                _paste(tile.read(part), (values, valid), part.within(window))
        return values, valid


def survey(source: Source, window: Window, wishes: Wishes, check: Check) -> Survey:
    """Look over a raster or a mosaic, where it will be used."""
    found = (_survey_tiles if source.tiles else survey_raster)(source, window, wishes, check)
    if found is None:
        raise no_valid_pixels(source)
    return found


def glance(source: Source, window: Window, wishes: Wishes) -> Survey:
    """Only the choice of bands and mask, which is quick. A mosaic's is that of its first tile."""
    if source.tiles:
        source, window = replace(source.tiles[0], label=source.label), source.tiles[0].grid.whole
    return choose_bands(source, window, wishes, None)


def _survey_tiles(source: Source, window: Window, wishes: Wishes, check: Check) -> Survey | None:
    lead = glance(source, window, wishes)
    bands, count = lead.decoder.bands, len(lead.decoder.band_names)
    step = -(-max(window.shape) // SURVEY_SIDE)
    coarse = source.grid.coarsened((-(-window.rows // step), -(-window.columns // step)), window)
    picture = Picture(
        np.zeros((min(count, PICTURE_BANDS), *coarse.whole.shape), np.float32),
        np.zeros(coarse.whole.shape, bool),
        coarse,
    )
    decoder, notes = MosaicDecoder(source, bands), list(lead.notes)
    warnings: list[str] = []
    for tile in source.tiles:
        reach = reach_of(tile.grid, source.grid).grown(1)
        found = _survey_tile(tile, source, reach.clipped(window), bands, wishes, check)
        if found is None:
            continue
        if len(found.decoder.band_names) != count:
            raise InputError(f"Only some tiles of the {source.label} have a palette. Make all RGB.")
        reader = Resampler(found.decoder, count, tile.grid, source.grid)
        decoder.tiles.append((reach, found.decoder, reader))
        seen = reach_of(found.picture.grid, coarse).grown(1).clipped(coarse.whole)
        values, valid = found.picture.on(coarse.cut(seen))
        values = values[np.arange(len(picture.values)) % len(values)]
        _paste((values, valid), (picture.values, picture.valid), seen.within(coarse.whole))
        notes, warnings = notes + found.notes, warnings + found.warnings
        tile.close()
    if not decoder.tiles:
        return None
    whole = Survey(decoder, window, wishes, [*source.notes, *_some(notes)], _some(warnings))
    whole.picture = picture
    return whole


def _survey_tile(
    tile: Source, source: Source, part: Window, bands: Sequence[int], wishes: Wishes, check: Check
) -> Survey | None:
    if not part.pixels:
        return None
    own = bounding_window(source.grid.pixels_in(tile.grid, lattice(part, 17)))
    own = own.grown(CONTEXT).clipped(tile.grid.whole)
    numbers = [band_in(tile, source.tiles[0], number) or 0 for number in bands]
    if not all(numbers):
        lacking = source.band_title(bands[numbers.index(0)])
        raise InputError(f"The {tile.label} has no {lacking}. Choose bands that every tile has.")
    return survey_raster(tile, own, replace(wishes, bands=numbers), check) if own.pixels else None


def _paste(tile: Pixels, whole: Pixels, place: tuple[slice, slice]) -> None:
    """Where the whole has nothing yet."""
    new = tile[1] & ~whole[1][place]
    np.copyto(whole[0][(slice(None), *place)], tile[0], where=new)
    whole[1][place] |= new


def _some(remarks: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(remarks))
    more = len(distinct) - MOST_REMARKS
    return distinct[:MOST_REMARKS] + ([f"{more} more notes on tiles are not shown."] * (more > 0))
