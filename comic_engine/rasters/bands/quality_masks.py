"""The cloud and shadow that a raster's own quality bands, or its product, mark."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from osgeo import ogr

from ...grids.arrays import read_evenly
from ...grids.grid import Window
from ...vectors.layers import burn
from ..sources.image_source import Source
from ..sources.products import CLOUD_OUTLINES, read_file
from .quality_codings import CODINGS, UDM2_CLOUDY, recognise, udm2_bands


@dataclass(frozen=True)
class Clouds:
    source: Source
    #: What messages call the mask.
    title: str
    #: The name of each band's coding, by its number.
    codings: Mapping[int, str]
    #: As WKB, which travels to a worker, each with its (left, right, bottom, top).
    outlines: tuple[tuple[bytes, tuple[float, ...]], ...] = ()

    def read(self, window: Window, shape: tuple[int, int] | None = None) -> np.ndarray:
        """Where a window is cloudy. A smaller `shape` skips pixels."""
        shape = shape or window.shape
        cloudy = np.zeros(shape, bool)
        for number, coding in self.codings.items():
            with self.source.reading():
                stored = read_evenly(self.source.dataset, [number], window, shape)[0]
            values = self.source.as_measured(stored, number, 0).astype(np.int32)
            cloudy |= CODINGS[coding].cloudy(values)
        if self.outlines:
            grid = self.source.grid.coarsened(shape, window)
            (left, top), (right, bottom) = grid.to_map(np.array([[0, 0], shape[::-1]]))
            near = (
                (ogr.CreateGeometryFromWkb(outline), 1)
                for outline, box in self.outlines
                if box[0] <= right and box[1] >= left and box[2] <= top and box[3] >= bottom
            )
            cloudy |= burn(near, grid) > 0
        return cloudy


def find_clouds(
    source: Source, samples: Mapping[int, np.ndarray], names: Mapping[int, str]
) -> Clouds | None:
    """The mask in these quality bands, given a sample and a name for each."""
    udm2 = udm2_bands(samples)
    if udm2:
        return Clouds(source, "UDM2", {udm2[index]: "cloud flags" for index in UDM2_CLOUDY})
    found = {number: recognise(names[number], sample) for number, sample in samples.items()}
    codings = {number: coding for number, coding in found.items() if coding}
    if codings:
        return Clouds(source, ", ".join(dict.fromkeys(codings.values())), codings)
    path = source.dataset.GetMetadataItem(CLOUD_OUTLINES)
    if not path:
        return None
    polygons = re.findall(r"<gml:Polygon\b.*?</gml:Polygon>", read_file(path), re.S)
    with source.reading():
        shapes = [ogr.CreateGeometryFromGML(polygon) for polygon in polygons]
        outlines = tuple((bytes(shape.ExportToWkb()), shape.GetEnvelope()) for shape in shapes)
    return Clouds(source, "MSK_CLOUDS", {}, outlines)
