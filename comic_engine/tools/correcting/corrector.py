"""The corrected map of any window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.colours import KIND_VALUES, NOT_OBSERVED_KIND
from ...basics.targets import TARGETS
from ...grids.grid import Window
from ...methods.kinds.classes import is_hidden
from ...methods.kinds.learning import Overview, learn
from ...methods.kinds.lesson import belief
from ...methods.kinds.sorter import CHANGED, FAR, NEAR, margins, standing
from ...methods.kinds.svm import Examples, reach_factor
from ...methods.kinds.tuning import FOR_LOG_ODDS, FOR_OTHER_EVIDENCE
from ..run_rasters import RunRasters, Tile, step_for
from .corrections import Corrections
from .shapes import Overrides
from .training_pixels import training_pixels, with_context

#: The margin that ticking a kind in or out gives it: sure, but not beyond teaching.
TICKED_MARGIN = np.float32(3)
#: A lesson is tried on so many pixels of the whole scene, to see how much of the map it overturns.
OVERVIEW_PIXELS = 100_000


@dataclass(frozen=True)
class Decided:
    valid: np.ndarray
    #: Before any shape overrules it, and before small patches are dropped.
    changed: np.ndarray
    #: Positive where `changed`: the margin, or once there are examples, the belief that they leave.
    score: np.ndarray
    #: By the threshold alone.
    kinds: np.ndarray
    cells: np.ndarray
    codes: np.ndarray


@dataclass(frozen=True)
class Finished:
    """A window of the corrected map."""

    changed: np.ndarray
    #: Changed or unchanged. The rest was not compared, or lies under cloud.
    observed: np.ndarray
    kinds: np.ndarray


class Corrector:
    def __init__(self, rasters: RunRasters, corrections: Corrections) -> None:
        self.rasters, self.corrections, self.sorter = rasters, corrections, rasters.sorter
        self.verdicts = Overrides(corrections.verdicts, rasters.grid)
        self.examples = Overrides(corrections.examples, rasters.grid)
        self.table = rasters.table
        self._mapped = self.table.mapped if self.table else np.zeros(KIND_VALUES, bool)
        keep = corrections.keep
        #: Whether each kind, from 0, is kept.
        self.kept = self._mapped if keep is None else np.isin(np.arange(KIND_VALUES), keep)
        #: Whether it then counts as change. What was taken for cloud is some change, but need not
        #: be the one that is looked for.
        self._counts = self.kept.copy()
        self._counts[NOT_OBSERVED_KIND] &= rasters.record.target is TARGETS["any"]
        self.tuning = FOR_LOG_ODDS if rasters.record.legend else FOR_OTHER_EVIDENCE
        # Valid ground that is scattered over a far larger grid is more widely spread.
        pixels = max(rasters.record.result.valid_pixels, rasters.grid.whole.pixels / 9)
        self.size, self.lesson = reach_factor(pixels), None
        #: The pixels that the lesson was learnt from.
        self.learnt: Examples | None = None
        if self.sorter is not None:
            self.learnt = training_pixels(rasters, corrections, self.margin, self.tuning, self.size)
            if self.learnt is not None:
                overview = self.overview() if self.tuning.distrust else None
                self.lesson = learn(self.sorter, self.learnt, self.size, self.tuning, overview)

    def overview(self) -> Overview:
        """Before learning."""
        whole = self.rasters.grid.whole
        tile = self.rasters.read(whole, step_for(whole, OVERVIEW_PIXELS))
        beliefs = belief(self.margin(tile), tile.valid, tile.step, self.tuning)
        return Overview(tile.step, tile.valid, tile.cells, tile.kinds, beliefs)

    def ticked(self, kind: int) -> bool:
        """Whether a kind counts otherwise than in the first map."""
        return bool(self._counts[kind] != self._mapped[kind])

    def margin(self, tile: Tile) -> np.ndarray:
        """After the threshold and the choice of kinds, and before learning."""
        return self._sorted(tile)[0]

    def _sorted(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """The margin, and the kinds. It is positive exactly on the kinds that count."""
        margin, stands, level = tile.margin, standing(tile.margin), self.corrections.threshold
        if level is not None:
            above = tile.difference > np.float32(level)
            margin = margins(tile.difference, above, level, self.rasters.span)
            # Ground that crosses the threshold changes its kind, so that the boxes stay true.
            stands = np.where(above, np.uint8(CHANGED), np.minimum(stands, np.uint8(NEAR)))
        if self.table is None:
            return margin, tile.kinds
        if not self.kept[NOT_OBSERVED_KIND]:
            hidden = is_hidden(tile.codes)
            margin = np.where(hidden, np.minimum(margin, -TICKED_MARGIN), margin)
            stands[hidden] = FAR
        kinds = self.table.kinds(tile.cells, tile.codes, stands) * tile.valid
        if self.corrections.keep is not None:
            counts = self._counts.take(kinds)
            ticked = np.where(counts, TICKED_MARGIN, -TICKED_MARGIN)
            margin = np.where(counts == (margin > 0), margin, ticked)
        return margin, kinds

    def decide(self, window: Window, step: int = 1) -> Decided:
        """A thinned window must start on a multiple of its step."""
        outer = window if self.lesson is None else with_context(window, step, self.rasters)
        tile = self.rasters.read(outer, step)
        score, kinds = self._sorted(tile)
        if self.lesson is not None:
            score = belief(score, tile.valid, step, self.tuning)
            score = self.lesson.taught(score, tile.cells, tile.kinds, outer[:2], step)
        core = tuple(slice(cut.start // step, -(-cut.stop // step)) for cut in window.within(outer))
        valid = tile.valid[core]
        changed = valid & (score[core] > 0)
        return Decided(valid, changed, score[core], kinds[core], tile.cells[core], tile.codes[core])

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

    def finish(
        self, decided: Decided, changed: np.ndarray, window: Window, step: int = 1
    ) -> Finished:
        """The kinds follow the final map: what it gains joins the kind that it has if changed."""
        if self.table is None:
            return Finished(changed, decided.valid, decided.kinds)
        kinds, counts = decided.kinds.copy(), self._counts.take(decided.kinds)
        added = changed & ~counts
        kinds[added] = self.table.if_changed(decided.cells[added], decided.codes[added])
        kinds[counts & ~changed] = 0
        hidden = (kinds == NOT_OBSERVED_KIND) & ~self.kept[NOT_OBSERVED_KIND]
        if hidden.any():
            # A place that is marked as unchanged was seen by whoever marked it.
            unmarked = self.overruled(hidden, hidden, window, step)
            kinds[hidden & ~unmarked], hidden = 0, unmarked
        return Finished(changed, decided.valid & ~hidden, kinds)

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
