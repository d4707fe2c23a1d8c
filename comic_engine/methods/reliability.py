"""How far a map can be trusted, with the reasons and the next step in an analyst's words."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..basics.storable import stored

HIGH, MEDIUM, LOW = GRADES = ("high", "medium", "low")
MOST_REASONS = 2
#: The grade that something allows at best, and the reason in words.
Doubt = tuple[str, str]


@stored("reliability")
@dataclass(frozen=True)
class Reliability:
    grade: str
    doubts: list[str]
    #: Whether a main change was found. Without one, a low grade means "cannot tell".
    found: bool
    #: Of the map against the truth, from 0 to 1. None in the models of COMIC 0.2.0.
    expected_f_measure: float | None = None

    def __post_init__(self) -> None:
        if self.grade not in GRADES:
            raise ValueError(self.grade)

    def with_doubts(self, doubts: list[Doubt]) -> Reliability:
        """The grade is that of the gravest doubt, and the gravest few are the reasons."""
        every = [*((self.grade, text) for text in self.doubts), *doubts]
        every.sort(key=lambda doubt: -GRADES.index(doubt[0]))
        grade = max([self.grade, *(grade for grade, _ in doubts)], key=GRADES.index)
        return replace(self, grade=grade, doubts=[text for _, text in every[:MOST_REASONS]])
