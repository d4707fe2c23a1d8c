"""Writing the corrected map and its kinds, strip by strip, and bringing the record up to date."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...basics.colours import KIND_VALUES, NOT_OBSERVED_KIND
from ...basics.figures import amount_text, unobserved_text
from ...basics.legends import palette_of
from ...detection.sorting import kind_sizes
from ...formats.layout import THRESHOLD_KEY
from ...formats.record import Outcome, Record
from ...grids.areas import has_ground_units, pixel_areas
from ...grids.grid import Window
from ...progress import Monitor
from ...rasters.writing import BYTE_NODATA, RasterWriter
from ..kinds.listing import listed_kinds
from ..patches import find_patches
from .corrector import Corrector

#: A map up to this size is decided once, though finding its patches passes over it twice.
HELD_PIXELS = 8_000_000


def write_corrected_map(
    corrector: Corrector, targets: Mapping[str, Path], monitor: Monitor
) -> Record:
    """Write those of the change map and the kinds that have a path in `targets`."""
    rasters, corrections = corrector.rasters, corrector.corrections
    grid, strips, first = rasters.grid, rasters.first.strips(), rasters.record
    level = first.decision.threshold if corrections.threshold is None else corrections.threshold
    held = len(strips) if grid.whole.pixels <= HELD_PIXELS else 1
    decide = functools.lru_cache(held)(corrector.decide)

    def marked(strip: Window) -> np.ndarray:
        return corrector.overruled(decide(strip).changed, decide(strip).valid, strip)

    patches = None
    if corrector.drops_patches:
        with monitor.stage("Finding patches", 0.5) as report:
            patches = find_patches(grid, strips, lambda strip: (marked(strip), None), report)
            large = corrector.large_enough(patches.pixels, patches.square_metres)

    sizes = np.zeros((2, 2, KIND_VALUES))
    places: dict[int, list[float]] = {kind.id: kind.place for kind in first.kinds}
    with contextlib.ExitStack() as stack:
        writers = {}
        palettes = {"change": first.target.categories, "kinds": palette_of(first.legend)}
        for role, categories in palettes.items():
            if role in targets:
                writer = stack.enter_context(RasterWriter(targets[role], grid, gdal.GDT_Byte))
                writer.describe([role], **{THRESHOLD_KEY: level})
                writer.colour(categories)
                writers[role] = writer
        with monitor.stage("Correcting the map", 0.9) as report:
            for index, strip in enumerate(strips):
                report(index / len(strips))
                changed, valid = marked(strip), decide(strip).valid
                if patches is not None:
                    changed = large[patches.number(strip, changed)]
                    changed = corrector.overruled(changed, valid, strip)
                final = corrector.finish(decide(strip), changed, strip)
                kinds, areas = final.kinds, pixel_areas(grid, strip)
                sizes += [kind_sizes(kinds, counted, areas) for counted in (kinds > 0, changed)]
                for number in set(np.flatnonzero(sizes[0, 0]).tolist()) - set(places):
                    pixel = np.argwhere(kinds == number)[:1, ::-1] + (strip.column, strip.row)
                    places[number] = grid.to_map(pixel + 0.5)[0].tolist()
                for role, writer in writers.items():
                    values, known = (
                        (changed, final.observed) if role == "change" else (kinds, valid)
                    )
                    writer.write(strip, np.where(known, values, np.uint8(BYTE_NODATA)))
        with monitor.stage("Building overviews", 0.95) as report:
            for writer in writers.values():
                writer.finish(report)

    correction, measured = corrections.recorded(first), has_ground_units(grid)
    names = {kind.id: kind.name for kind in first.kinds}
    if correction is None:
        places = {number: place for number, place in places.items() if sizes[0, 0, number]}
    hidden = sizes[0, :, NOT_OBSERVED_KIND] * (not corrector.kept[NOT_OBSERVED_KIND])
    return replace(
        first,
        result=_outcome(first, sizes[1].sum(axis=1), hidden) if correction else first.result,
        decision=replace(first.decision, threshold=level),
        kinds=listed_kinds(first.legend, sizes, names, places, corrector.kept, measured),
        correction=correction,
        revision=first.revision + 1,
    )


def _outcome(record: Record, changed: np.ndarray, hidden: np.ndarray) -> Outcome:
    """`changed` and `hidden` are in pixels and m²."""
    first, state = record.result, record.target.state
    (pixels, hectares), unobserved = (
        (int(count), None if first.changed_hectares is None else round(float(area) / 1e4, 6))
        for count, area in (changed, hidden)
    )
    valid = first.valid_pixels + first.unobserved_pixels - unobserved[0]
    amount, grade = amount_text(pixels, hectares), first.summary.removeprefix(first.finding)
    finding = f"{amount} {state}, {pixels / valid:.1%} of the area, as corrected."
    return replace(
        first,
        summary=finding + unobserved_text(*unobserved) + grade,
        significant_change=pixels > 0,
        valid_pixels=valid,
        changed_pixels=pixels,
        changed_share=pixels / valid,
        changed_hectares=hectares,
        unobserved_pixels=unobserved[0],
        unobserved_hectares=unobserved[1],
    )
