"""Writing the corrected map and its kinds, strip by strip, and bringing the record up to date."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...basics.colours import KIND_COLOURS, KINDS
from ...basics.figures import amount_text
from ...detection.sorting import kind_sizes
from ...formats.record import Outcome, Record
from ...grids.areas import has_ground_units, pixel_areas
from ...grids.grid import Window
from ...progress import Monitor
from ...rasters.writing import BYTE_NODATA, THRESHOLD_KEY, RasterWriter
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

    sizes = np.zeros((2, 2, len(KIND_COLOURS) + 1))
    places: dict[int, list[float]] = {kind.id: kind.place for kind in first.kinds}
    with contextlib.ExitStack() as stack:
        writers = {}
        for role, categories in (("change", first.target.categories), ("kinds", KINDS)):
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
                kinds, areas = corrector.kinds(decide(strip), changed), pixel_areas(grid, strip)
                sizes += [kind_sizes(kinds, counted, areas) for counted in (kinds > 0, changed)]
                for number in set(np.flatnonzero(sizes[0, 0]).tolist()) - set(places):
                    pixel = np.argwhere(kinds == number)[:1, ::-1] + (strip.column, strip.row)
                    places[number] = grid.to_map(pixel + 0.5)[0].tolist()
                for role, writer in writers.items():
                    values = changed if role == "change" else kinds
                    writer.write(strip, np.where(valid, values, np.uint8(BYTE_NODATA)))
        with monitor.stage("Building overviews", 0.95) as report:
            for writer in writers.values():
                writer.finish(report)

    correction, measured = corrections.recorded(first), has_ground_units(grid)
    names = {kind.id: kind.name for kind in first.kinds}
    names = {number: names.get(number, "added by correction") for number in places}
    return replace(
        first,
        result=_outcome(first, sizes[1].sum(axis=1)) if correction else first.result,
        decision=replace(first.decision, threshold=level),
        kinds=listed_kinds(sizes, names, places, corrector.kept, measured),
        correction=correction,
        revision=first.revision + 1,
    )


def _outcome(record: Record, size: np.ndarray) -> Outcome:
    first, state = record.result, record.target.state
    pixels, share = int(size[0]), int(size[0]) / first.valid_pixels
    hectares = None if first.changed_hectares is None else round(float(size[1]) / 1e4, 6)
    amount, grade = amount_text(pixels, hectares), first.summary.removeprefix(first.finding)
    return replace(
        first,
        summary=f"{amount} {state}, {share:.1%} of the area, as corrected.{grade}",
        significant_change=pixels > 0,
        changed_pixels=pixels,
        changed_share=share,
        changed_hectares=hectares,
    )
