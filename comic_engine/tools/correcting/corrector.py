"""The corrected map of any window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grids.grid import Window
from ...methods.kinds.appearance import NO_CELL
from ...methods.kinds.learning import belief, learn
from ...methods.kinds.sorter import CHANGED, MOST_KINDS, margins
from ..run_rasters import RunRasters, Tile
from .corrections import Corrections
from .shapes import Overrides
from .training_pixels import training_pixels, with_context

#: The margin that ticking a kind in or out gives it: sure, but not beyond teaching.
TICKED_MARGIN = np.float32(3)


@dataclass(frozen=True)
class Decided:
    valid: np.ndarray
    #: Before any shape overrules it, and before small patches are dropped.
    changed: np.ndarray
    kinds: np.ndarray
    cells: np.ndarray


class Corrector:
    def __init__(self, rasters: RunRasters, corrections: Corrections) -> None:
        self.rasters, self.corrections, self.sorter = rasters, corrections, rasters.sorter
        self.verdicts = Overrides(corrections.verdicts, rasters.grid)
        self.examples = Overrides(corrections.examples, rasters.grid)
        numbers = np.arange(MOST_KINDS + 1)
        mapped = (numbers > 0) & (numbers <= (self.sorter.mapped_kinds if self.sorter else 0))
        #: Whether each kind, from 0, is kept.
        self.kept = mapped if corrections.keep is None else np.isin(numbers, corrections.keep)
        self._added, self._removed = self.kept & ~mapped, mapped & ~self.kept
        self.lesson = None
        if self.sorter is not None:
            pixels = training_pixels(rasters, corrections, self.margin)
            # Valid ground that is scattered over a far larger grid is more widely spread.
            size = max(rasters.record.result.valid_pixels, rasters.grid.whole.pixels / 9)
            self.lesson = None if pixels is None else learn(self.sorter, pixels, size)

    def ticked(self, kind: int) -> bool:
        """Whether a kind is kept otherwise than in the first map."""
        return bool(self._added[kind] or self._removed[kind])

    def margin(self, tile: Tile) -> np.ndarray:
        """After the threshold and the choice of kinds, and before learning."""
        margin, level = tile.margin, self.corrections.threshold
        if level is not None:
            above = tile.difference > np.float32(level)
            margin = margins(tile.difference, above, level, self.rasters.span)
        if self.sorter is not None and self._removed.any():
            # By cell, so that a lower threshold does not bring back more of the same.
            removed = np.zeros(NO_CELL + 1, bool)
            removed[: len(self.sorter.kinds)] = self._removed[self.sorter.kinds[:, CHANGED]]
            margin = np.where(removed.take(tile.cells) & (margin > 0), -TICKED_MARGIN, margin)
        if self._added.any():
            margin = np.where(self._added.take(tile.kinds), TICKED_MARGIN, margin)
        return margin

    def decide(self, window: Window, step: int = 1) -> Decided:
        """A thinned window must start on a multiple of its step."""
        outer = window if self.lesson is None else with_context(window, step, self.rasters)
        tile = self.rasters.read(outer, step)
        score = self.margin(tile)
        if self.lesson is not None:
            score = belief(score, tile.valid, step)
            score += self.lesson.offsets(tile.cells, tile.kinds, outer[:2], step)
        core = tuple(slice(cut.start // step, -(-cut.stop // step)) for cut in window.within(outer))
        valid = tile.valid[core]
        return Decided(valid, valid & (score[core] > 0), tile.kinds[core], tile.cells[core])

    def overruled(
        self, changed: np.ndarray, valid: np.ndarray, window: Window, step: int = 1
    ) -> np.ndarray:
        """With each marked place as it was marked."""
        changed, grid = changed.copy(), self.rasters.grid.cut(window).thinned(step)
        if self.corrections.unchanged and self.rasters.unchanged is not None:
            changed &= self.rasters.unchanged.values(window, changed.shape) != 1
        self.verdicts.draw(changed, grid)
        self.examples.draw(changed, grid)
        return changed & valid

    def kinds(self, decided: Decided, changed: np.ndarray) -> np.ndarray:
        """Ground that a correction adds joins the kind that it is most like."""
        kinds, added = decided.kinds.copy(), changed & (decided.kinds == 0)
        if self.sorter is not None:
            kinds[added] = self.sorter.likeliest_kinds(decided.cells[added])
        return kinds

    def large_enough(self, pixels: np.ndarray, square_metres: np.ndarray) -> np.ndarray:
        """For patches numbered from 1; the background, at 0, never is."""
        # A patch of exactly the size stays, although a projection's scale is not quite 1.
        large = (pixels >= self.corrections.min_patch) & (
            square_metres >= self.corrections.min_hectares * 1e4 * 0.998
        )
        large[0] = False
        return large

    @property
    def drops_patches(self) -> bool:
        return bool(self.corrections.min_patch or self.corrections.min_hectares)
