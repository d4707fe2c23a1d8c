"""The words and the colour that depend on what a run looked for."""

from __future__ import annotations

from typing import NamedTuple

from .colours import CHANGE, CHANGED_COLOUR, Category


class Target(NamedTuple):
    #: As in "Flood report" and "Flood map".
    event: str
    #: What follows an amount, as in "1,590 ha flooded".
    state: str
    #: In a legend.
    label: str
    colour: str

    @property
    def categories(self) -> tuple[Category, Category]:
        """Of the change map."""
        return CHANGE[0], Category(1, self.colour, 255, self.label)


TARGETS = {
    "any": Target("Change", "changed", "Changed", CHANGED_COLOUR),
    "flood": Target("Flood", "flooded", "Flooded", "#1f78ff"),
    "fire": Target("Fire", "burnt", "Burnt", "#e2500f"),
    "vegetation": Target("Vegetation loss", "of vegetation lost", "Vegetation lost", "#d6249f"),
}
#: The targets that `comic example` has a pair for.
EXAMPLE_EVENTS = ("flood", "fire")
