"""All that the analyst has decided about a run, from arguments and from the run itself."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...formats.record import Correction, Kind, Record
from ...formats.result import Result
from ...grids.areas import has_ground_units
from ...grids.grid import Grid
from .shapes import NO_SHAPES, GivenShapes, Shapes, as_data, read_shapes

SHAPE_ROLES = {"examples": "examples layer", "verdicts": "layer of single patches"}


@dataclass(frozen=True)
class Corrections:
    """The defaults leave the first map as it is."""

    keep: list[int] | None = None
    threshold: float | None = None
    min_patch: int = 0
    min_hectares: float = 0.0
    examples: Shapes = NO_SHAPES
    verdicts: Shapes = NO_SHAPES
    unchanged: bool = False

    def as_data(self) -> dict[str, Any]:
        shapes = {role: as_data(getattr(self, role)) for role in SHAPE_ROLES}
        return {**vars(self), **shapes}

    def recorded(self, first: Record) -> Correction | None:
        steps = self._steps(first)
        if not steps:
            return None
        counts = {role: len(getattr(self, role).features) for role in SHAPE_ROLES}
        shapes = [as_data(getattr(self, role)) for role in SHAPE_ROLES]
        return Correction(
            summary=f"Corrected: {'; '.join(steps)}.",
            first=first.result,
            first_threshold=first.decision.threshold,
            fingerprint=hashlib.sha256(repr(shapes).encode()).hexdigest()[:16],
            **{**vars(self), **counts},
        )

    def _steps(self, first: Record) -> list[str]:
        steps = []
        if self.threshold is not None:
            steps.append(f"threshold {self.threshold:.3g}, not {first.decision.threshold:.3g}")
        if self.keep is not None:
            listed = ", ".join(map(str, self.keep))
            steps.append(
                f"kept kind{'s' * (len(self.keep) > 1)} {listed}" if listed else "no kind kept"
            )
        for shapes, changed, one, several in (
            (self.examples, True, "example of change", "examples of change"),
            (self.examples, False, "example of no change", "examples of no change"),
            (self.verdicts, True, "patch accepted", "patches accepted"),
            (self.verdicts, False, "patch rejected", "patches rejected"),
        ):
            count = sum(label.changed == changed for label in shapes.features)
            steps += [f"{count:,} {one if count == 1 else several}"] if count else []
        if self.unchanged:
            steps.append("known unchanged ground")
        if self.min_patch or self.min_hectares:
            steps.append(f"patches under {self.smallest_patch()} dropped")
        return steps

    def smallest_patch(self) -> str:
        return f"{self.min_hectares:g} ha" if self.min_hectares else f"{self.min_patch:,} pixels"


def resolve_corrections(
    result: Result,
    grid: Grid,
    *,
    keep: str | Sequence[int] | None = None,
    threshold: float | None = None,
    min_patch: int | None = None,
    min_hectares: float | None = None,
    examples: GivenShapes | None = None,
    verdicts: GivenShapes | None = None,
    unchanged: bool | None = None,
    reset: bool = False,
) -> Corrections:
    """What is None stays as the run has it, or with `reset`, as its first map had it."""
    now = None if reset else result.run.correction
    shapes = {}
    for (role, label), given in zip(SHAPE_ROLES.items(), (examples, verdicts)):
        if given is not None:
            shapes[role] = read_shapes(given, label, grid)
        elif now and getattr(now, role) and role in result.run.outputs:
            shapes[role] = read_shapes(str(result.source(role)), f"run's {label}", grid, own=True)
    if min_patch is None and min_hectares is None and now:
        min_patch, min_hectares = now.min_patch, now.min_hectares
    if threshold is None and now:
        threshold = now.threshold
    if threshold is not None and not math.isfinite(threshold):
        raise InputError(f"The threshold cannot be {threshold}. Give a number.")
    if unchanged is None:
        unchanged = bool(now and now.unchanged)
    return Corrections(
        _kind_numbers(keep) if keep is not None else now.keep if now else None,
        None if threshold == result.run.uncorrected().decision.threshold else threshold,
        *_minimum(min_patch or 0, min_hectares or 0.0, grid),
        examples=shapes.get("examples", NO_SHAPES),
        verdicts=shapes.get("verdicts", NO_SHAPES),
        unchanged=unchanged and "unchanged" in result.run.outputs,
    )


def check_kinds(numbers: Sequence[int], kinds: Sequence[Kind]) -> None:
    unknown = sorted(set(numbers) - {kind.id for kind in kinds})
    if unknown and not kinds:
        raise InputError("This run has no kinds to choose from. Correct it with examples instead.")
    if unknown:
        listed = ", ".join(f"{kind.id} ({kind.name})" for kind in kinds)
        raise InputError(f"This run has no kind {unknown[0]}. Choose among: {listed}.")


def _kind_numbers(keep: str | Sequence[int]) -> list[int]:
    words = re.findall(r"[^\s,;]+", keep) if isinstance(keep, str) else list(map(str, keep))
    if [word.lower() for word in words] == ["none"]:
        return []
    if not all(re.fullmatch("[0-9]{1,9}", word) for word in words) or (
        isinstance(keep, str) and not words
    ):
        raise InputError(
            f"The kinds to keep cannot be {keep!r}. Give numbers such as 1,3, or none."
        )
    return sorted(set(map(int, words)))


def _minimum(pixels: int, hectares: float, grid: Grid) -> tuple[int, float]:
    for size in (pixels, hectares):
        if not 0 <= size < math.inf:
            raise InputError(f"The minimum patch size cannot be {size}. Give 0 or more.")
    if pixels > 1 and hectares:
        raise InputError("The minimum patch is given in pixels and in hectares. Give only one.")
    if hectares and not has_ground_units(grid):
        raise InputError(
            "This run has no CRS, so hectares are not known. Give the minimum patch in pixels."
        )
    return (int(pixels) if pixels > 1 else 0), float(hectares)
