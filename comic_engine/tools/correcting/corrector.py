"""The corrected map of any window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grids.grid import Window
from ...methods.kinds.appearance import NO_CELL
from ...methods.kinds.learning import belief, learn
from ...methods.kinds.sorter import CHANGED, MOST_KINDS, margins
from .choices import Choices
from .examples import teaching_pixels, with_context
from .ground import Ground, Piece
from .shapes import Stencil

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
    def __init__(self, ground: Ground, choices: Choices) -> None:
        self.ground, self.choices, self.sorter = ground, choices, ground.sorter
        self.verdicts = Stencil(choices.verdicts, ground.grid)
        self.examples = Stencil(choices.examples, ground.grid)
        numbers = np.arange(MOST_KINDS + 1)
        mapped = (numbers > 0) & (numbers <= (self.sorter.mapped_kinds if self.sorter else 0))
        #: Whether each kind, from 0, is kept.
        self.kept = mapped if choices.keep is None else np.isin(numbers, choices.keep)
        self._added, self._removed = self.kept & ~mapped, mapped & ~self.kept
        self.lesson = None
        if self.sorter is not None:
            pixels = teaching_pixels(ground, choices, self.margin)
            # Valid ground that is scattered over a far larger grid is more widely spread.
            size = max(ground.record.result.valid_pixels, ground.grid.whole.pixels / 9)
            self.lesson = None if pixels is None else learn(self.sorter, pixels, size)

    def ticked(self, kind: int) -> bool:
        """Whether a kind is kept otherwise than in the first map."""
        return bool(self._added[kind] or self._removed[kind])

    def margin(self, piece: Piece) -> np.ndarray:
        """After the threshold and the choice of kinds, and before learning."""
        margin, level = piece.margin, self.choices.threshold
        if level is not None:
            above = piece.difference > np.float32(level)
            margin = margins(piece.difference, above, level, self.ground.span)
        if self.sorter is not None and self._removed.any():
            # By cell, so that a lower threshold does not bring back more of the same.
            removed = np.zeros(NO_CELL + 1, bool)
            removed[: len(self.sorter.kinds)] = self._removed[self.sorter.kinds[:, CHANGED]]
            margin = np.where(removed.take(piece.cells) & (margin > 0), -TICKED_MARGIN, margin)
        if self._added.any():
            margin = np.where(self._added.take(piece.kinds), TICKED_MARGIN, margin)
        return margin

    def decide(self, window: Window, step: int = 1) -> Decided:
        """A thinned window must start on a multiple of its step."""
        outer = window if self.lesson is None else with_context(window, step, self.ground)
        piece = self.ground.read(outer, step)
        score = self.margin(piece)
        if self.lesson is not None:
            score = belief(score, piece.valid, step)
            score += self.lesson.offsets(piece.cells, piece.kinds, outer[:2], step)
        core = tuple(slice(cut.start // step, -(-cut.stop // step)) for cut in window.within(outer))
        valid = piece.valid[core]
        return Decided(valid, valid & (score[core] > 0), piece.kinds[core], piece.cells[core])

    def overruled(
        self, changed: np.ndarray, valid: np.ndarray, window: Window, step: int = 1
    ) -> np.ndarray:
        """With each marked place as it was marked."""
        changed, grid = changed.copy(), self.ground.grid.cut(window).thinned(step)
        if self.choices.unchanged and self.ground.unchanged is not None:
            changed &= self.ground.unchanged.values(window, changed.shape) != 1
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
        large = (pixels >= self.choices.min_patch) & (
            square_metres >= self.choices.min_hectares * 1e4 * 0.998
        )
        large[0] = False
        return large

    @property
    def drops_patches(self) -> bool:
        return bool(self.choices.min_patch or self.choices.min_hectares)
