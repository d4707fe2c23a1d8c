"""Why a place is in the current map or not, in a sentence."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...formats.result import Result
from ...grids.grid import Window
from ...methods.kinds.sorter import NEAR_MARGIN
from ...rasters.maps import Map
from .choices import choose
from .corrector import Corrector
from .ground import Ground
from .shapes import Stencil

STRONG_MARGIN = 3


def give_reason(result: Result, ground: Ground, pixel: Window) -> dict[str, Any]:
    """Whether the pixel is changed, its kind, and the "sentence" that says why."""
    changed = bool(Map(result.change, "change map").values(pixel).item() == 1)
    corrector = Corrector(ground, choose(result, ground.grid))
    number = corrector.kinds(corrector.decide(pixel), np.array([[changed]])).item()
    kind = next((kind for kind in result.run.kinds if kind.id == number), None)
    sentence = f"{'Changed' if changed else 'Not changed'}: {_cause(corrector, pixel, changed)}."
    if kind is not None:
        sentence += f" Its kind is {kind.id}, “{kind.name}”."
    return {"sentence": sentence, "changed": changed, "kind": kind.id if kind else None}


def _cause(corrector: Corrector, pixel: Window, changed: bool) -> str:
    """The last step that had a say, going back from the finished map."""
    ground, choices = corrector.ground, corrector.choices
    if _covers(corrector.examples, pixel):
        return "you marked this place so"
    if _covers(corrector.verdicts, pixel):
        return f"you {'accepted' if changed else 'rejected'} this patch"
    if choices.unchanged and ground.unchanged and ground.unchanged.values(pixel).item() == 1:
        return "it lies in the known unchanged ground"
    if corrector.decide(pixel).changed.item() and not changed:
        return f"its patch was dropped, as it is smaller than {choices.smallest_patch()}"
    piece = ground.read(pixel)
    margin, first = corrector.margin(piece).item(), piece.margin.item()
    if (margin > 0) != changed:
        return f"it looks like your examples of {'change' if changed else 'unchanged ground'}"
    if (first > 0) != changed:
        if piece.kinds.item() and corrector.ticked(piece.kinds.item()):
            return f"you ticked its kind {'in' if changed else 'out'}"
        if choices.threshold is not None:
            side = "above" if changed else "below"
            return f"its evidence is {side} the threshold that you set"
    if changed:
        evidence = "strong" if first > STRONG_MARGIN else "weak"
        return (
            f"the images differ here more than on unchanged ground, and the evidence is {evidence}"
        )
    if first > NEAR_MARGIN:
        return "there is some evidence of change here, but it was left out of the map"
    if piece.kinds.item():
        return "it looks like ground that may have changed, but there is too little evidence here"
    return "the images differ here no more than on unchanged ground"


def _covers(stencil: Stencil, pixel: Window) -> bool:
    drawn = np.array([[[False]], [[True]]])
    for before in drawn:
        stencil.draw(before, stencil.grid.cut(pixel))
    return bool(drawn[0] == drawn[1])
