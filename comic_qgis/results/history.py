"""Undo and redo."""

from __future__ import annotations

from dataclasses import replace

from .corrections import Corrections


class History:
    def __init__(self, present: Corrections) -> None:
        self.present = present
        self._past: list[Corrections] = []
        self._future: list[Corrections] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past or self.present.examples)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def add(self, corrections: Corrections) -> None:
        if corrections != self.present:
            self._past.append(self.present)
            self.present, self._future = corrections, []

    def undo(self) -> None:
        """Beyond what was done since the run was opened, this takes back its examples in turn."""
        if self.can_undo:
            self._future.append(self.present)
            fewer = replace(self.present, examples=self.present.examples[:-1])
            self.present = self._past.pop() if self._past else fewer

    def redo(self) -> None:
        if self.can_redo:
            self._past.append(self.present)
            self.present = self._future.pop()

    def fall_back(self, corrections: Corrections) -> None:
        """Forget the steps since `corrections`, which could not be carried out."""
        while self.present != corrections and corrections in self._past:
            self.present = self._past.pop()
        self.present = corrections
