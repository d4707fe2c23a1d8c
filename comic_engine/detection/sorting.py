"""The part of a detection that sorts the ground into cells and kinds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..basics.colours import KIND_VALUES
from ..formats.model import Model
from ..methods.interface import Evidence, Rule
from ..methods.kinds.appearance import NO_CELL
from ..methods.kinds.sorter import MARGIN_RANGE, NEAR_MARGIN, Sorter, margins, standing
from ..methods.kinds.table import KindTable
from ..options import Options
from ..preparation.pair import Pair
from ..preparation.radiometry import Radiometry
from ..preparation.sampling import Scaling
from ..rasters.writing import BYTE_NODATA


def with_sorter(model: Model, sample: Pair, evidence: Evidence, options: Options) -> Model:
    """A model with the kinds of this scene, whichever scene its detector was fitted on."""
    rule = model.detector.rule
    margin = margins_for_kinds(evidence, rule.at(options.sensitivity), rule)
    if evidence.covers is not None:
        margin[evidence.covers.hidden.any(axis=0) & (margin <= 0)] = -MARGIN_RANGE
    sorter = Sorter.fit(sample, margin, band_weights(model.scaling), options.seed)
    return replace(model, sorter=sorter)


def margins_for_kinds(evidence: Evidence, threshold: float, rule: Rule) -> np.ndarray:
    changed = evidence.decisive > np.float32(threshold)
    margin = margins(evidence.difference, changed, threshold, rule.high - rule.low)
    if evidence.hidden is not None and evidence.covers is None:
        # With a model of 0.2.0, cloud counts as nearly changed, so that it gets a kind to tick in.
        np.maximum(margin, np.float32(NEAR_MARGIN / 2), out=margin, where=evidence.hidden)
    return margin


def band_weights(scaling: Scaling) -> tuple[np.ndarray, np.ndarray]:
    return _brightness(scaling.pre), _brightness(scaling.post)


def window_cells(sorter: Sorter, pair: Pair, core: tuple[slice, slice]) -> np.ndarray:
    """The cells of a window that starts on an even pixel, at half resolution."""
    rows, columns = (slice(part.start // 2, (part.stop + 1) // 2) for part in core)
    if not pair.valid[core].any():
        return np.full(pair.valid[core][::2, ::2].shape, NO_CELL, np.uint8)
    return sorter.cells_of(pair, (rows, columns))


def enlarged(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    # Times 257, each byte is written twice, which is far quicker than repeating along a row.
    wide = (cells.astype(np.uint16, order="C") * np.uint16(257)).view(np.uint8)
    return wide.repeat(2, axis=0)[: shape[0], : shape[1]]


def sort_window(
    table: KindTable,
    cells: np.ndarray,
    codes: np.ndarray,
    margin: np.ndarray,
    valid: np.ndarray,
    areas: np.ndarray,
) -> dict[str, np.ndarray]:
    kinds = table.kinds(enlarged(cells, valid.shape), codes, standing(margin)) * valid
    return {
        "cells": cells,
        "kinds": np.where(valid, kinds, np.uint8(BYTE_NODATA)),
        "kind_sizes": kind_sizes(kinds, kinds > 0, areas),
    }


def kind_sizes(kinds: np.ndarray, counted: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """(pixels and m², kinds from 0) of the `counted` pixels."""
    which = kinds[counted].astype(np.intp)
    return np.array([np.bincount(which, w, KIND_VALUES) for w in (None, areas[counted])])


def _brightness(radiometry: Radiometry) -> np.ndarray:
    """The mean of the bands, or the first principal component."""
    count = len(radiometry.names)
    weights = np.ones(count) / count if radiometry.projection is None else np.eye(count)[0]
    return weights.astype(np.float32)
