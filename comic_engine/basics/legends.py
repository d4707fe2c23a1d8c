"""The classes that a map can have, in each trade's words and usual colours."""

from __future__ import annotations

from typing import NamedTuple

from .colours import KIND_COLOURS, NO_KIND, NOT_OBSERVED_COLOUR, NOT_OBSERVED_KIND, Category
from .targets import TARGETS

#: What a class stands for. Only the first counts in a first map.
CHANGE, POSSIBLE, WATER, UNOBSERVED = ROLES = ("change", "possible", "water", "unobserved")


class MapClass(NamedTuple):
    #: Its value in the map of kinds.
    id: int
    name: str
    colour: str
    role: str = CHANGE


class Legend(NamedTuple):
    #: A key of `TARGETS`.
    target: str
    #: Empty where the kinds are groups of alike ground, which differ from scene to scene.
    classes: tuple[MapClass, ...] = ()

    def ids(self, role: str) -> list[int]:
        return [one.id for one in self.classes if one.role == role]


NOT_OBSERVED = MapClass(NOT_OBSERVED_KIND, "Not observed", NOT_OBSERVED_COLOUR, UNOBSERVED)
#: Its name while it is ticked.
BROUGHT_BACK = "Looks like cloud or shadow"

FLOODED = MapClass(1, "Flooded", TARGETS["flood"].colour)
PERMANENT_WATER = MapClass(3, "Permanent water", "#0a2a66", WATER)
#: Least first, in the colours of UN-SPIDER's burn severity maps.
SEVERITIES = (
    MapClass(1, "Burnt, low severity", "#fff70b"),
    MapClass(2, "Burnt, moderate-low severity", "#ffaf38"),
    MapClass(3, "Burnt, moderate-high severity", "#ff641b"),
    MapClass(4, "Burnt, high severity", "#a41fd6"),
)
NEW_WATER, WATER_GONE, VEGETATION_LOST, VEGETATION_GAINED, BURNT, NEWLY_BRIGHT, OTHER = SPECTRAL = (
    MapClass(1, "New water", TARGETS["flood"].colour),
    MapClass(2, "Water gone", "#19d3c5"),
    MapClass(3, "Vegetation lost", TARGETS["vegetation"].colour),
    MapClass(4, "Vegetation gained", "#3fcf3a"),
    MapClass(5, "Burnt", "#ff8a00"),
    MapClass(6, "Newly bright", "#f5e642"),
    MapClass(7, "Other change", TARGETS["any"].colour),
)
_POSSIBLY_BURNT = MapClass(5, "Possibly burnt", "#e8a9a0", POSSIBLE)

#: The keys are stored in `run.json`.
LEGENDS = {
    "appearance": Legend("any"),
    "spectral": Legend("any", (*SPECTRAL, MapClass(8, "Possibly changed", "#ffb3ad", POSSIBLE))),
    "flood": Legend(
        "flood", (FLOODED, MapClass(2, "Possibly flooded", "#8fe0ff", POSSIBLE), PERMANENT_WATER)
    ),
    "fire": Legend(
        "fire", (MapClass(1, "Burnt", TARGETS["fire"].colour), _POSSIBLY_BURNT._replace(id=2))
    ),
    "burn_severity": Legend("fire", (*SEVERITIES, _POSSIBLY_BURNT)),
    "vegetation": Legend(
        "vegetation",
        (
            MapClass(1, "Vegetation lost", TARGETS["vegetation"].colour),
            MapClass(2, "Possibly lost", "#ffb0e0", POSSIBLE),
        ),
    ),
}


def classes_of(legend: str | None) -> dict[int, MapClass]:
    """By number, all that a run can have. Groups of alike ground get their names from the scene."""
    groups = [MapClass(n, "added by correction", c) for n, c in enumerate(KIND_COLOURS, 1)]
    classes = LEGENDS[legend or "appearance"].classes or groups
    return {one.id: one for one in (*classes, NOT_OBSERVED)}


def palette_of(legend: str | None) -> list[Category]:
    classes = classes_of(legend).values()
    return [NO_KIND, *(Category(one.id, one.colour, 255, one.name) for one in classes)]
