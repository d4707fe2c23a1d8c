"""Connected patches of change, found strip by strip so that memory does not grow with the map."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..grids.areas import pixel_areas
from ..grids.grid import Grid, Window
from ..progress import Report

#: For a strip: what is changed, and the evidence there, if any.
StripReader = Callable[[Window], tuple[np.ndarray, "np.ndarray | None"]]


@dataclass(frozen=True)
class Patches:
    """Patches whose pixels share an edge. Index 0 of each array is the background."""

    pixels: np.ndarray
    square_metres: np.ndarray
    mean_evidence: np.ndarray
    #: (patches, 4): left, top, right and bottom, in pixels.
    boxes: np.ndarray
    #: (patches, 2): the column and row of a pixel well inside each.
    inside: np.ndarray
    strips: list[Window]
    #: For each strip, the patch that each of its own labels belongs to.
    numbering: list[np.ndarray]

    def __len__(self) -> int:
        return len(self.pixels) - 1

    def number(self, strip: Window, changed: np.ndarray) -> np.ndarray:
        """The patch of each pixel in a strip."""
        return self.numbering[self.strips.index(strip)][ndimage.label(changed)[0]]


def find_patches(grid: Grid, strips: list[Window], read: StripReader, report: Report) -> Patches:
    sums, boxes, links, starts = [np.zeros((3, 1))], [np.zeros((1, 4), int)], [], [0]
    above, members = np.zeros(grid.columns, int), [np.zeros((3, 1))]
    for index, strip in enumerate(strips):
        report(index / len(strips))
        changed, evidence = read(strip)
        labels, count = ndimage.label(changed)
        own = labels[changed] - 1
        strength = np.full(len(own), np.nan) if evidence is None else evidence[changed]
        weights = (None, pixel_areas(grid, strip)[changed], strength)
        sums.append(np.array([np.bincount(own, weight, count) for weight in weights]))
        found = [(x.start, y.start, x.stop, y.stop) for y, x in ndimage.find_objects(labels)]
        boxes.append(np.reshape(found, (-1, 4)).astype(int) + (0, strip.row) * 2)
        members.append(_middles(labels, boxes[-1], strip.row))
        touching = (above > 0) & changed[0]
        links.append(np.array([above[touching], labels[0][touching] + starts[-1]]))
        above = (labels[-1] + starts[-1]) * changed[-1]
        starts.append(starts[-1] + count)

    upper, lower = np.concatenate(links, axis=1)
    graph = sparse.coo_matrix((np.ones(len(upper)), (upper, lower)), (starts[-1] + 1,) * 2)
    total, patch = csgraph.connected_components(graph, directed=False)
    pixels, area, evidence_sum = (np.bincount(patch, row) for row in np.concatenate(sums, axis=1))
    # With the right and bottom negated, one minimum merges all four sides.
    sides, merged = np.array([1, 1, -1, -1]), np.full((total, 4), np.iinfo(np.int64).max)
    np.minimum.at(merged, patch, np.concatenate(boxes) * sides)
    numbering = [
        np.concatenate([[0], patch[start + 1 : end + 1]]).astype(np.int32)
        for start, end in zip(starts, starts[1:])
    ]
    mean = evidence_sum / np.maximum(pixels, 1)
    widths, *places = np.concatenate(members, axis=1)
    inside = np.column_stack(places)[_best(patch, widths)].astype(int)
    return Patches(pixels.astype(int), area, mean, merged * sides, inside, strips, numbering)


def _middles(labels: np.ndarray, boxes: np.ndarray, top: int) -> np.ndarray:
    """(score, column, row) of the middle of each label's widest and most central row of pixels."""
    rows, edges = np.nonzero(np.diff(labels > 0, axis=1, prepend=False, append=False))
    rows, starts, ends = rows[::2], edges[::2], edges[1::2]
    own = labels[rows, starts] - 1
    depth = np.minimum(rows + top + 1 - boxes[own, 1], boxes[own, 3] - rows - top)
    scores = (ends - starts) * np.sqrt(depth)
    return np.array([scores, (starts + ends) // 2, rows + top])[:, _best(own, scores)]


def _best(groups: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The index of the highest score in each group."""
    order = np.lexsort((-scores, groups))
    return order[np.unique(groups[order], return_index=True)[1]]
