"""The ground that a raster's quality bands, or its product, mark as hidden."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from osgeo import ogr
from scipy import ndimage

from ...grids.areas import has_ground_units, pixel_size
from ...grids.arrays import read_evenly
from ...grids.grid import Grid, Window
from ...option_values import codes
from ...vectors.layers import burn
from ..sources.band_names import words
from ..sources.image_source import Source
from ..sources.products.files import read_file
from ..sources.products.stack import CLOUD_OUTLINES
from ..sources.sensors import OPTICAL, RADAR
from . import legacy_codings, quality_codings
from .quality_codings import Coding, Rule, above, declared_rule, listed, recognise, udm2_bands

#: Masks stop short of a cloud's thin edge, which would then be the largest change in the scene.
RIM_METRES = 100
FEWEST_RIM_PIXELS, PLAIN_RIM_PIXELS, MOST_RIM_PIXELS = 2, 3, 20
#: Names that leave the coding open.
OPEN_NAME = re.compile(r"^$|\b(b|band)? ?\d+$|cloud|mask|quality|\b(qa|classification)\b")


@dataclass(frozen=True)
class QualityMask:
    source: Source
    #: What messages call the mask, and what it marks.
    title: str
    marks: str
    #: By band number.
    rules: Mapping[int, Rule]
    #: In pixels: how far beyond the marked patches the ground is left out.
    rim: int = 0
    #: As WKB, which travels to a worker, each with its (left, right, bottom, top).
    outlines: tuple[tuple[bytes, tuple[float, ...]], ...] = ()

    def read(self, window: Window) -> np.ndarray:
        """Where a window is hidden, with the rim."""
        if not self.rim:
            return self.marked(window, window.shape)
        outer = window.grown(self.rim + 2).clipped(self.source.grid.whole)
        return _widened(self.marked(outer, outer.shape), self.rim)[window.within(outer)]

    def marked(self, window: Window, shape: tuple[int, int]) -> np.ndarray:
        """What the mask itself marks. A smaller `shape` skips pixels."""
        hidden = np.zeros(shape, bool)
        for number, rule in self.rules.items():
            with self.source.reading():
                stored = read_evenly(self.source.dataset, [number], window, shape)[0]
            known = self.source.is_measured(stored, number)
            hidden |= known & rule(np.where(known, stored, 0))
        if self.outlines:
            grid = self.source.grid.coarsened(shape, window)
            (left, top), (right, bottom) = grid.to_map(np.array([[0, 0], shape[::-1]]))
            near = (
                (ogr.CreateGeometryFromWkb(outline), 1)
                for outline, box in self.outlines
                if box[0] <= right and box[1] >= left and box[2] <= top and box[3] >= bottom
            )
            hidden |= burn(near, grid) > 0
        return hidden

    def rim_notes(self) -> list[str]:
        return [f"A buffer of {self.rim} pixels around it is left out too."] if self.rim else []


def find_mask(
    source: Source, samples: Mapping[int, np.ndarray], names: Mapping[int, str]
) -> QualityMask | None:
    """The mask in these quality bands, given a sample and a name for each."""
    table = legacy_codings if source.legacy else quality_codings
    clouds = partial(
        QualityMask, source, marks="cloud or shadow", rim=0 if source.legacy else _rim(source.grid)
    )
    if udm2 := udm2_bands(samples):
        return clouds("UDM2", rules={udm2[index]: partial(above, 0) for index in table.UDM2_HIDING})
    codings = [coding for coding in table.CODINGS if _suits(coding, source)]
    found = {}
    for number, sample in samples.items():
        name = names[number]
        # Land cover has classes from 1 to 11 too, so a band that is named as something else is not
        # known by its values.
        is_open = source.legacy or source.band_count == 1 or bool(OPEN_NAME.search(words(name)))
        if coding := recognise(name, sample, codings, is_open) or _declared(source, number):
            found[number] = coding
    if found:
        title = ", ".join(dict.fromkeys(coding.title for coding in found.values()))
        rules = {number: coding.hidden for number, coding in found.items()}
        if all(coding.radar for coding in found.values()):
            return QualityMask(source, title, "layover or shadow", rules)
        return clouds(title, rules=rules)
    path = source.dataset.GetMetadataItem(CLOUD_OUTLINES)
    if not path:
        return None
    polygons = re.findall(r"<gml:Polygon\b.*?</gml:Polygon>", read_file(path), re.S)
    with source.reading():
        shapes = [ogr.CreateGeometryFromGML(polygon) for polygon in polygons]
        outlines = tuple((bytes(shape.ExportToWkb()), shape.GetEnvelope()) for shape in shapes)
    return clouds("MSK_CLOUDS", rules={}, outlines=outlines)


def given_mask(source: Source, number: int, values: str) -> QualityMask:
    """Exactly the values of a band that the user named."""
    title = f"{source.band_title(number)}={values}"
    return QualityMask(source, title, "masked ground", {number: partial(listed, *codes(values))})


def some_values(sample: np.ndarray) -> str:
    """For a message that asks which values to leave out."""
    levels: Sequence[float] = np.unique(sample[np.isfinite(sample)])
    if len(levels) > 8:
        return f"values from {levels[0]:g} to {levels[-1]:g}"
    return ", ".join(f"{level:g}" for level in levels) or "only NoData"


def _suits(coding: Coding, source: Source) -> bool:
    """A band that is only called "mask" is layover and shadow if the image is radar."""
    if not coding.radar:
        return True
    kind = source.sensing.kind
    return kind == RADAR or (kind != OPTICAL and "mask" not in coding.spelling)


def _declared(source: Source, number: int) -> Coding | None:
    rule = declared_rule(source.dataset.GetRasterBand(number).GetMetadata() or {})
    if rule is None or source.legacy:
        return None
    title, radar = source.band_title(number), source.sensing.kind == RADAR
    return Coding(title, "", rule, lambda values: True, radar=radar)


def _rim(grid: Grid) -> int:
    if not has_ground_units(grid):
        return PLAIN_RIM_PIXELS
    pixels = math.ceil(0.99 * RIM_METRES / max(*pixel_size(grid), 1e-9))
    return min(max(pixels, FEWEST_RIM_PIXELS), MOST_RIM_PIXELS)


def _widened(marked: np.ndarray, reach: int) -> np.ndarray:
    """Specks under three pixels wide stay as they are: they are mostly roofs, and may be many."""
    if not marked.any():
        return marked
    cores, widened, radius = ndimage.minimum_filter(marked, 3), marked.copy(), reach + 1
    # Three boxes make nearly a disc, and boxes are quick.
    for rows, columns in ((1, 0.4), (0.75, 0.75), (0.4, 1)):
        size = [2 * round(share * radius) + 1 for share in (rows, columns)]
        widened |= ndimage.maximum_filter(cores, size)
    return widened
