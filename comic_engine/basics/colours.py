"""The colours of the outputs."""

from typing import NamedTuple

#: Samples of viridis, whose lightness rises evenly.
RAMP = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
CHANGED_COLOUR = "#e8342c"
#: One for each kind of change, vivid so as to stand out from the ground.
KIND_COLOURS = (
    CHANGED_COLOUR, "#ff9f1c", "#d65ce0", "#f5e642", "#2f9bff", "#19d3c5", "#8a6bff", "#8fe04a",
)  # fmt: skip
#: The kind that follows those is always cloud and shadow.
NOT_OBSERVED_KIND = len(KIND_COLOURS) + 1
#: How many values a map of kinds can hold, with 0 for none.
KIND_VALUES = NOT_OBSERVED_KIND + 1


class Category(NamedTuple):
    value: int
    colour: str
    opacity: int
    label: str


CHANGE = (Category(0, "#ffffff", 0, "Unchanged"), Category(1, CHANGED_COLOUR, 255, "Changed"))
NO_KIND = Category(0, "#ffffff", 0, "None")
AGREEMENT = (
    Category(0, "#ffffff", 0, "Unchanged in both"),
    Category(1, "#009e73", 255, "Hit"),
    Category(2, "#0072b2", 255, "Miss"),
    Category(3, "#e69f00", 255, "False alarm"),
)
#: Unlike water, and unlike the greys of the image beneath it.
NOT_OBSERVED_COLOUR = "#d9cfb4"


def shade(colour: str, number: int) -> str:
    """Number 0 is the colour itself. The next are lighter and darker in turn."""
    goal, share = 255 * (number % 2), 1 - 0.55 ** ((number + 1) // 2)
    channels = bytes(round(value + share * (goal - value)) for value in bytes.fromhex(colour[1:]))
    return f"#{channels.hex()}"
