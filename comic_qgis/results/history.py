"""Undo and redo."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from .corrections import Corrections, Mark


class History:
    def __init__(self, present: Corrections, discarded: Sequence[Corrections] = ()) -> None:
        """`discarded` is what First map took back before the run was opened."""
        self.present, self._discarded = present, list(discarded)
        self._past: list[Corrections] = []
        self._future: list[Corrections] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past or self.present.examples or self._discarded)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def add(self, corrections: Corrections) -> None:
        if corrections != self.present:
            self._past.append(self.present)
            self.present, self._future = corrections, []

    def undo(self) -> None:
        """Past the run's opening, this takes back its examples in turn, and then First map."""
        if not self.can_undo:
            return
        self._future.append(self.present)
        if self._past:
            self.present = self._past.pop()
        elif self.present.examples:
            self.present = replace(self.present, examples=self.present.examples[:-1])
        else:
            self.present = self._discarded.pop()

    def redo(self) -> None:
        if self.can_redo:
            self._past.append(self.present)
            self.present = self._future.pop()

    def move(self, old: Mark, new: Mark) -> None:
        """Put one example in the place of another, as if it had always been there."""
        self.present = self.present.moved(old, new)
        for steps in (self._past, self._future):
            steps[:] = [step.moved(old, new) for step in steps]

    def fall_back(self, corrections: Corrections) -> None:
        """Forget the steps since `corrections`, which could not be carried out."""
        while self.present != corrections and corrections in self._past:
            self.present = self._past.pop()
        self.present = corrections
