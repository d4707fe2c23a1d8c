"""The colours of the outputs."""

from typing import NamedTuple

#: Samples of viridis, whose lightness rises evenly.
RAMP = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
CHANGED_COLOUR = "#e8342c"
#: One for each kind of change, vivid so as to stand out from the ground.
KIND_COLOURS = (
    CHANGED_COLOUR, "#ff9f1c", "#d65ce0", "#f5e642", "#2f9bff", "#19d3c5", "#8a6bff", "#8fe04a",
)  # fmt: skip


class Category(NamedTuple):
    value: int
    colour: str
    opacity: int
    label: str


CHANGE = (Category(0, "#ffffff", 0, "Unchanged"), Category(1, CHANGED_COLOUR, 255, "Changed"))
KINDS = (
    Category(0, "#ffffff", 0, "None"),
    *(Category(n, colour, 255, f"Kind {n}") for n, colour in enumerate(KIND_COLOURS, 1)),
)
AGREEMENT = (
    Category(0, "#ffffff", 0, "Unchanged in both"),
    Category(1, "#009e73", 255, "Hit"),
    Category(2, "#0072b2", 255, "Miss"),
    Category(3, "#e69f00", 255, "False alarm"),
)
