"""The kind of each pixel, from its codes and from how it stands to the threshold."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...basics.colours import KIND_VALUES
from ...basics.legends import CHANGE, LEGENDS, POSSIBLE, Legend
from .sorter import CHANGED, NEAR, Sorter


@dataclass(frozen=True)
class KindTable:
    """The kinds are a legend's classes where it has any, and else the sorter's groups."""

    sorter: Sorter
    legend: Legend

    @classmethod
    def of(cls, sorter: Sorter, legend: str | None) -> KindTable:
        return cls(sorter, LEGENDS[legend or "appearance"])

    @cached_property
    def mapped(self) -> np.ndarray:
        """Whether each kind, from 0, counts in the first map."""
        numbers = self.legend.ids(CHANGE) or range(1, self.sorter.mapped_kinds + 1)
        return np.isin(np.arange(KIND_VALUES), numbers)

    def kinds(self, cells: np.ndarray, codes: np.ndarray, stands: np.ndarray) -> np.ndarray:
        """`codes` are those of `classes.class_codes`."""
        changed = stands == CHANGED
        if self.legend.classes:
            possible = np.uint8(self.legend.ids(POSSIBLE)[0])
            kinds = (codes & 15) * changed + possible * (stands == NEAR)
        else:
            kinds = self.sorter.kinds_of(cells, stands)
        fixed = codes >> 4
        return np.where((fixed > 0) & ~changed, fixed, kinds)

    def if_changed(self, cells: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return self.kinds(cells, codes, np.full(cells.shape, CHANGED, np.uint8))
