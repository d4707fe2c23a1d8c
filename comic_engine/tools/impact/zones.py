"""Zones such as districts, and which features, or which parts of them, lie in each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from osgeo import ogr

from ...basics.gdal_support import gdal_errors
from ...errors import InputError
from ...grids.grid import Grid, lattice
from ...progress import Report
from .features import Shapes, VectorFile, parts_of, read_shapes

#: So few features near a zone's edge are compared with it one by one.
FEW = 6


@dataclass(frozen=True)
class Zones:
    names: list[str]
    #: In the grid's CRS. Polygons that share a name are one zone.
    outlines: list[ogr.Geometry]
    warnings: list[str]

    @classmethod
    def read(cls, source: VectorFile, field: str | None, grid: Grid, report: Report) -> Zones:
        shapes = read_shapes(source.layer, field, source, grid, report)
        names = shapes.values or [f"Zone {number}" for number in shapes.ids]
        merged: dict[str, ogr.Geometry] = {}
        with gdal_errors(f"{source.of} cannot be used", "Repair it with Fix Geometries."):
            for name, wkb in zip(names, shapes.wkb):
                shape = ogr.CreateGeometryFromWkb(wkb) if wkb else None
                if shape is not None and shape.GetDimension() == 2:
                    merged[name] = merged[name].Union(shape) if name in merged else shape
        if not merged:
            raise InputError(f"{source.of} holds no polygons. Choose a layer of polygons as zones.")
        require_overlap(shapes, source, grid)
        return cls(list(merged), list(merged.values()), shapes.warnings)

    def members(self, shapes: Shapes, report: Report) -> tuple[np.ndarray, list[bytes]]:
        """(feature, zone, shape, counted) for each feature in each zone, and the cut shapes.

        A shape's number is its feature's, or else goes on from the last feature's. A feature is
        counted in each zone that holds it whole, or else in the one that holds most of it.
        """
        found, sizes = [np.empty((0, 3), int)], [np.inf] * len(shapes.wkb)
        cut: list[bytes] = []
        with gdal_errors("The layer cannot be cut by the zones", "Run Fix Geometries on both."):
            for number, zone in enumerate(self.outlines):
                report(number / len(self.outlines))
                near = np.flatnonzero(_meets(shapes.boxes, zone.GetEnvelope()))
                for features, part in _within(zone, near, shapes) if len(near) else ():
                    own = features if part is None else [len(shapes.wkb) + len(cut)]
                    found.append(np.column_stack([features, [number] * len(features), own]))
                    if part is not None:
                        cut.append(bytes(part.ExportToWkb(ogr.wkbNDR)))
                        size = part.GetGeometryCount, part.Length, part.GetArea
                        sizes.append(size[part.GetDimension()]())
        members = np.concatenate(found)
        counted = members[:, 2] == members[:, 0]
        order = np.lexsort((-np.array(sizes)[members[:, 2]], members[:, 0]))
        counted[order[np.unique(members[order, 0], return_index=True)[1]]] = True
        return np.column_stack([members, counted]), cut


def name_field(source: VectorFile, wanted: str | None) -> str | None:
    """By default, one that is called a name, or else the first that holds text."""
    if wanted:
        return source.field(wanted)
    texts = [field.GetName() for field in source.layer.schema if field.GetType() == ogr.OFTString]
    # Layers of districts also name their country and province, with a lower number.
    levels = sorted(n for n in texts if re.fullmatch(r"name_?\d|adm\d_?(en|name)", n.lower()))
    named = [name for name in texts if "name" in name.lower()]
    return next(iter([*(n for n in named if len(n) == 4), *levels[::-1], *named, *texts]), None)


def require_overlap(shapes: Shapes, source: VectorFile, grid: Grid) -> None:
    corners = grid.to_map(lattice(grid.whole, 2))
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    if not _meets(shapes.boxes, (left, right, bottom, top)).any():
        raise InputError(f"{source.of} lies outside the map. Check its CRS, or choose another.")


def rectangle(left: float, right: float, bottom: float, top: float) -> ogr.Geometry:
    corners = (left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)
    return ogr.CreateGeometryFromWkt(
        f"POLYGON(({','.join(f'{x:.17g} {y:.17g}' for x, y in corners)}))"
    )


def _meets(boxes: np.ndarray, box: tuple[float, ...]) -> np.ndarray:
    return ((boxes[:, ::2] <= box[1::2]) & (boxes[:, 1::2] >= box[::2])).all(axis=1)


def _within(
    zone: ogr.Geometry, chosen: np.ndarray, shapes: Shapes
) -> Iterator[tuple[np.ndarray, ogr.Geometry | None]]:
    """Features that lie whole in the zone, with None; and single ones with the part that does.

    They are halved until each half lies inside or outside, so few meet the zone's long outline.
    """
    boxes = shapes.boxes[chosen]
    low, high = boxes[:, ::2].min(axis=0), boxes[:, 1::2].max(axis=0)
    margin = 1e-3 * (high - low).max() + 1e-7 * (1 + np.abs(high).max())
    frame = rectangle(low[0] - margin, high[0] + margin, low[1] - margin, high[1] + margin)
    zone = zone.Intersection(frame)
    if zone.GetGeometryType() not in (ogr.wkbPolygon, ogr.wkbMultiPolygon):
        zone = parts_of(zone, 2)
    if zone.IsEmpty():
        return
    if zone.GetArea() > 0.999 * frame.GetArea() and zone.Contains(frame):
        yield chosen, None
    elif len(chosen) > FEW:
        order = np.argsort(boxes[:, 2 * int(np.argmax(high - low))])
        for half in np.array_split(chosen[order], 2):
            yield from _within(zone, half, shapes)
    else:
        for feature in chosen[:, None]:
            shape = ogr.CreateGeometryFromWkb(shapes.wkb[feature[0]])
            if zone.Contains(shape):
                yield feature, None
            elif zone.Intersects(shape):
                part = parts_of(shape.Intersection(zone), shape.GetDimension())
                if not part.IsEmpty():
                    yield feature, part
