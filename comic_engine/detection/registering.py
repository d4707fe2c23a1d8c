"""Bringing a run's two images into register, and saying what was done."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..formats.model import Model
from ..formats.record import Shifts
from ..grids.grid import Grid
from ..methods.catalogue import CATALOGUE
from ..options import Options
from ..preparation.registration import Registration, likelier_misplaced, register
from ..rasters.scene import Image, Moves, Scene, with_move

WORDS = {"pre": "before", "post": "after"}
OPTION = "'Image to keep in place' (--in-place)"
NO_MATCH = (
    "No match was found between the two images, so their alignment could not be checked. "
    "Compare them to see that they show the same place and are aligned."
)


def bring_into_register(
    scene: Scene, options: Options, check: Callable[[], None], saved: Model | None = None
) -> tuple[Scene, Shifts]:
    found = register(scene, check)
    turn, scale = round(found.degrees, 3), round(found.scale, 5)
    shifts = Shifts(found.shift, [0, 0], found.matched, degrees=turn, scale=scale)
    if not found.matched:
        return replace(scene, warnings=[*scene.warnings, NO_MATCH]), shifts
    if not found.error:
        return scene, shifts
    fault, side = f"The images were misaligned by {_amount(found)}.", _side(scene, options)
    if saved is not None and saved.sorter is None and options.in_place == "auto":
        # A model of 0.1.0 gives the maps that it gave, so the images lie as they lay then.
        side = None
        if 1 < max(map(abs, found.shift)) <= CATALOGUE[saved.method].first_halved_shift:
            return _half_way(scene, replace(shifts, removed=found.shift), fault)
    if side is None:
        remedy = f"Edges may show as change: set {OPTION} to 'pre' or 'post' to move the other."
        return replace(scene, warnings=[*scene.warnings, f"{fault} {remedy}"]), shifts

    move, other = found.move(side, scene.layout.grid), "pre" if side == "post" else "post"
    scene = with_move(scene, side, move, check)
    getattr(scene, side).notes.insert(0, f"Moved by {_amount(found)} onto the other image.")
    outcome = f"The {WORDS[side]} image was moved, so the maps lie on the {WORDS[other]} image."
    if options.in_place == "auto":
        outcome += f" If the {WORDS[side]} image is the accurate one, set {OPTION} to '{side}'."
    transform = move[:2, [2, 0, 1]].ravel().tolist()
    shifts = replace(shifts, removed=found.shift, moved=side, transform=transform)
    return replace(scene, warnings=[*scene.warnings, f"{fault} {outcome}"]), shifts


def recorded_moves(shifts: Shifts, grid: Grid) -> Moves:
    """How a finished run moved its images."""
    if shifts.moved:
        return {shifts.moved: Grid(1, 1, tuple(shifts.transform or ())).matrix}
    # In 0.1.0 each image went half way.
    half, moves = np.trunc(np.divide(shifts.removed, 2)), {}
    for side, steps in (("pre", -half), ("post", shifts.removed - half)):
        if steps.any():
            moves[side] = np.eye(3)
            moves[side][:2, 2] = grid.matrix[:2, :2] @ steps[::-1]
    return moves


def _half_way(scene: Scene, shifts: Shifts, fault: str) -> tuple[Scene, Shifts]:
    grid, images = scene.layout.grid, {"pre": scene.pre, "post": scene.post}
    for side, move in recorded_moves(shifts, grid).items():
        images[side] = Image(images[side].survey, grid, move)
    warnings = [*scene.warnings, f"{fault} Each was moved half way to meet the other."]
    return replace(scene, pre=images["pre"], post=images["post"], warnings=warnings), shifts


def _side(scene: Scene, options: Options) -> str | None:
    """The image to move. The paper's methods take the images as they are, unless told."""
    if options.in_place == "auto":
        return likelier_misplaced(scene) if CATALOGUE[options.method].registers else None
    return {"pre": "post", "post": "pre"}.get(options.in_place)


def _amount(found: Registration) -> str:
    parts = [f"{found.error:.0f} pixels"]
    if abs(found.degrees) >= 0.1:
        parts.append(f"a rotation of {abs(found.degrees):.1f}°")
    if abs(found.scale - 1) >= 0.002:
        parts.append(f"a scale error of {abs(found.scale - 1):.1%}")
    return parts[0] + (f", with {' and '.join(parts[1:])}" if parts[1:] else "")
