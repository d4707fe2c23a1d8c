"""Exactly how much of each pixel a shape covers, so that a hut inside one pixel is measured too."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...grids.grid import Grid, Window
from ...progress import Report
from ..positions import ground_steps

#: Pixels side by side that a shape covers alike. The weight is a share of a pixel for a polygon,
#: metres for a line, and 1 for a point.
SPAN = np.dtype(
    {"names": ["shape", "row", "column", "length", "weight"], "formats": ["<i4"] * 4 + ["<f4"]}
)
SHAPES_AT_ONCE, VERTICES_AT_ONCE, PIXELS_AT_ONCE = 20_000, 200_000, 1_000_000
#: A smaller share is what rounding leaves.
NEGLIGIBLE = 1e-7
#: For a window: each pixel's code, and what a whole pixel of a polygon amounts to there.
Reader = Callable[[Window], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Coverage:
    spans: np.ndarray
    #: For each shape: 0, 1 or 2, and its points, metres or square metres outside the grid.
    dimensions: np.ndarray
    outside: np.ndarray

    @classmethod
    def of(cls, shapes: Sequence[bytes], grid: Grid, report: Report) -> Coverage:
        """`shapes` are flat little-endian WKB in the grid's CRS. An empty one lies outside."""
        dimensions, outside = np.zeros(len(shapes), np.int8), np.zeros(len(shapes))
        found = [np.empty(0, SPAN)]
        for paths in _batches(shapes, grid, report):
            dimensions[paths.shapes] = paths.dimensions
            for dimension, cover in enumerate((_points, _lines, _polygons)):
                if (paths.dimensions == dimension).any():
                    found.append(cover(paths.only(dimension), grid, outside))
        outside[[not shape for shape in shapes]] = 1
        spans = np.concatenate(found)
        return cls(spans[np.argsort(spans["row"], kind="stable")], dimensions, outside)

    def tally(self, grid: Grid, read: Reader, codes: int, report: Report) -> np.ndarray:
        """(shapes, codes): how much of each shape lies on pixels of each code."""
        sums, rows = np.zeros(len(self.outside) * codes), np.ascontiguousarray(self.spans["row"])
        for top in range(0, grid.rows, 256):
            report(top / grid.rows)
            spans = self.spans[slice(*np.searchsorted(rows, [top, top + 256]))]
            if not len(spans):
                continue
            left, right = int(spans["column"].min()), int((spans["column"] + spans["length"]).max())
            window = Window(top, left, min(256, grid.rows - top), right - left)
            code, size = (values.ravel() for values in read(window))
            for some in np.array_split(spans, int(spans["length"].sum()) // PIXELS_AT_ONCE + 1):
                lengths, shapes = some["length"], some["shape"].astype(np.int64)
                pixels = _ranges(
                    (some["row"] - top) * window.columns + some["column"] - left, lengths
                )
                flat = np.repeat(self.dimensions[shapes] == 2, lengths)
                weights = np.repeat(some["weight"], lengths) * np.where(flat, size[pixels], 1.0)
                cells = np.repeat(shapes * codes, lengths) + code[pixels]
                found = np.bincount(cells, weights)
                sums[: len(found)] += found
        return sums.reshape(-1, codes)


@dataclass(frozen=True)
class _Paths:
    """Points, lines and rings, with their vertices one after another as (column, row)."""

    vertices: np.ndarray
    shapes: np.ndarray
    dimensions: np.ndarray
    sizes: np.ndarray
    holes: np.ndarray

    def only(self, dimension: int) -> _Paths:
        chosen = self.dimensions == dimension
        others = (self.shapes, self.dimensions, self.sizes, self.holes)
        return _Paths(self.vertices[np.repeat(chosen, self.sizes)], *(a[chosen] for a in others))

    def edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The path, the start and the step of each."""
        paths = np.repeat(np.arange(len(self.sizes)), self.sizes)
        starts = np.flatnonzero(paths[:-1] == paths[1:])
        return (
            paths[starts],
            self.vertices[starts],
            self.vertices[starts + 1] - self.vertices[starts],
        )


def _batches(shapes: Sequence[bytes], grid: Grid, report: Report) -> Iterator[_Paths]:
    paths: list[tuple[int, int, int, bool]] = []
    coordinates = bytearray()

    def read(index: int, wkb: bytes, at: int) -> int:
        kind, count = struct.unpack_from("<II", wkb, at + 1)
        at += 9 if kind >= 3 else 5
        for number in range(count if kind >= 3 else 1):
            if kind > 3:
                at = read(index, wkb, at)
                continue
            size, at = (1, at) if kind == 1 else (struct.unpack_from("<I", wkb, at)[0], at + 4)
            paths.append((index, kind - 1, size, number > 0))
            coordinates.extend(wkb[at : at + 16 * size])
            at += 16 * size
        return at

    for index, shape in enumerate(shapes):
        if shape:
            read(index, shape, 0)
        full = len(paths) >= SHAPES_AT_ONCE or len(coordinates) >= 16 * VERTICES_AT_ONCE
        if paths and (full or index == len(shapes) - 1):
            report(index / len(shapes))
            places = np.frombuffer(bytes(coordinates), "<f8").reshape(-1, 2)
            yield _Paths(grid.to_pixels(places), *np.array(paths, np.int64).T)
            paths.clear()
            coordinates.clear()


def _points(paths: _Paths, grid: Grid, outside: np.ndarray) -> np.ndarray:
    return _single_pixels(paths.shapes, paths.vertices, np.ones(len(paths.shapes)), grid, outside)


def _lines(paths: _Paths, grid: Grid, outside: np.ndarray) -> np.ndarray:
    owners, starts, steps = paths.edges()
    edges, middles, pieces = _cut_at_pixels(starts, steps, grid)
    metres = np.linalg.norm(np.einsum("nij,nj->ni", ground_steps(grid, middles), pieces), axis=1)
    return _single_pixels(paths.shapes[owners[edges]], middles, metres, grid, outside)


def _single_pixels(
    shapes: np.ndarray, places: np.ndarray, weights: np.ndarray, grid: Grid, outside: np.ndarray
) -> np.ndarray:
    inside = ((places >= 0) & (places < (grid.columns, grid.rows))).all(axis=1)
    np.add.at(outside, shapes[~inside], weights[~inside])
    columns, rows = places[inside].astype(int).T
    return _spans(shapes[inside], rows, columns, 1, weights[inside])


def _polygons(paths: _Paths, grid: Grid, outside: np.ndarray) -> np.ndarray:
    """Each piece of an outline adds or takes away the ground to its right, as fonts are drawn."""
    rings, starts, steps = paths.edges()
    origins = paths.vertices[np.cumsum(paths.sizes) - paths.sizes]
    across = starts[:, 0] - origins[rings, 0] + steps[:, 0] / 2
    areas = np.bincount(rings, across * steps[:, 1], len(origins))
    signs = np.sign(areas) * np.where(paths.holes, -1, 1)

    edges, middles, pieces = _cut_at_pixels(starts, steps, grid)
    on = (middles[:, 1] >= 0) & (middles[:, 1] < grid.rows) & (pieces[:, 1] != 0)
    ring, x, width = rings[edges[on]], middles[on, 0].clip(0, grid.columns), grid.columns + 2
    heights, beyond = -signs[ring] * pieces[on, 1], x % 1
    cells = (paths.shapes[ring] * grid.rows + middles[on, 1].astype(int)) * width + x.astype(int)
    cells, index = np.unique(np.concatenate([cells, cells + 1]), return_inverse=True)
    shares = np.bincount(index, np.concatenate([heights * (1 - beyond), heights * beyond])).cumsum()
    lines, columns = np.divmod(cells, width)
    lengths = np.diff(columns.clip(0, grid.columns))
    kept = np.flatnonzero(
        (lines[:-1] == lines[1:]) & (lengths > 0) & (shares[:-1] > NEGLIGIBLE**1.5)
    )
    shapes, rows = np.divmod(lines[kept], grid.rows)

    numbers, first, owner = np.unique(paths.shapes, return_index=True, return_inverse=True)
    whole = np.bincount(owner, areas * signs)
    inside = np.bincount(np.searchsorted(numbers, shapes), shares[kept] * lengths[kept], len(whole))
    cut = whole - inside > NEGLIGIBLE * whole
    centres = np.add.reduceat(paths.vertices, np.cumsum(paths.sizes) - paths.sizes)[first[cut]]
    pixel = np.abs(np.linalg.det(ground_steps(grid, centres / paths.sizes[first[cut], None])))
    outside[numbers[cut]] += (whole - inside)[cut] * pixel
    return _spans(shapes, rows, columns[kept], lengths[kept], shares[kept])


def _cut_at_pixels(
    starts: np.ndarray, steps: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edge, the middle and the step of each piece that lies in one pixel, or off the grid."""
    every = np.arange(len(starts))
    edges, shares = [every, every], [np.zeros(len(every)), np.ones(len(every))]
    for axis, size in enumerate((grid.columns, grid.rows)):
        start, step = starts[:, axis], steps[:, axis]
        first = (np.floor(np.minimum(start, start + step)) + 1).clip(0, size + 1).astype(int)
        last = (np.ceil(np.maximum(start, start + step)) - 1).clip(-1, size).astype(int)
        counts = (last - first + 1).clip(0)
        crossing = np.repeat(every, counts)
        edges.append(crossing)
        shares.append((_ranges(first, counts) - start[crossing]) / step[crossing])
    edge, share = np.concatenate(edges), np.concatenate(shares)
    order = np.lexsort((share, edge))
    edge, share = edge[order], share[order, None]
    cuts = np.flatnonzero(edge[:-1] == edge[1:])
    edge, begin, end = edge[cuts], share[cuts], share[cuts + 1]
    return edge, starts[edge] + steps[edge] * (begin + end) / 2, steps[edge] * (end - begin)


def _ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`count` whole numbers from each start, one range after another."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def _spans(shapes: np.ndarray, *others: np.ndarray | int) -> np.ndarray:
    spans = np.empty(len(shapes), SPAN)
    for name, values in zip(SPAN.names, (shapes, *others)):
        spans[name] = values
    return spans
