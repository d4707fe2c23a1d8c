"""The map: change over the imagery, with coordinates, a scale bar and numbered patches."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...grids.areas import has_ground_units, pixel_size
from ...grids.grid import Grid
from .encoding import embedded
from .graticule import north, round_below, ticks
from .imagery import Reduction
from .markup import Markup, tag

#: In the drawing's units, which are about CSS pixels on A4.
WIDTH, TALLEST, MARGIN, FOOT = 680, 460, 22, 56
LABEL_ROOM, LEADER, BADGE = 85, 20, 8
INK = "#1c2733"


class Frame:
    """Places a grid on the page with the proportions of the ground, and never mirrored."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.blocks = grid, Reduction(grid)
        self.pixel = np.nan_to_num(pixel_size(grid), nan=1.0)
        extent = self.pixel * (grid.columns, grid.rows)
        #: Drawing units for each metre, map unit or pixel.
        self.scale = float(min((WIDTH - 2 * MARGIN) / extent[0], TALLEST / extent[1]))
        self.width, self.height = (extent * self.scale).tolist()
        self.flipped = np.linalg.det(np.reshape(grid.transform, (2, 3))[:, 1:]) > 0
        self.steps = self.pixel * self.scale * (1, -1 if self.flipped else 1)

    def place(self, pixels: np.ndarray) -> np.ndarray:
        return pixels * self.steps + (0, self.height if self.flipped else 0)

    def picture(self, picture: np.ndarray) -> Markup:
        """A picture of the blocks, cut to the frame, since the last blocks may overhang it."""
        rows, columns = (size * self.blocks.step for size in self.blocks.shape)
        across, down = self.steps
        image = tag(
            "image",
            href=embedded(picture),
            width=columns,
            height=rows,
            preserveAspectRatio="none",
            transform=f"matrix({across:.8g} 0 0 {down:.8g} 0 {self.height * self.flipped:.8g})",
        )
        return tag("svg", image, width=self.width, height=self.height)

    def border(self) -> Markup:
        return tag("rect", width=self.width, height=self.height, fill="none", stroke=INK)


def small_figure(frame: Frame, picture: np.ndarray, title: str) -> Markup:
    box = f"-1 -1 {frame.width + 2:.1f} {frame.height + 2:.1f}"
    parts = frame.picture(picture), frame.border()
    return tag("svg", *parts, viewBox=box, role="img", aria_label=title, class_="small")


def map_figure(frame: Frame, pictures: Sequence[np.ndarray], patches: np.ndarray) -> Markup:
    """`patches` are the (column, row) points to number, from 1."""
    drawing = tag(
        "g",
        *map(frame.picture, pictures),
        frame.border(),
        *_coordinates(frame),
        *_badges(frame, frame.place(patches)),
        transform=f"translate({(WIDTH - frame.width) / 2:.1f} 2)",
    )
    # Beneath the frame's corners, unless it is too narrow to hold both.
    left = min((WIDTH - frame.width) / 2, WIDTH / 4)
    foot = frame.height + FOOT - 8
    return tag(
        "svg",
        drawing,
        tag("g", *_scale_bar(frame), transform=f"translate({left:.1f} {foot:.1f})"),
        tag(
            "g",
            *_north_arrow(frame),
            transform=f"translate({WIDTH - left - 10:.1f} {foot - 8:.1f})",
        ),
        viewBox=f"0 0 {WIDTH} {frame.height + FOOT:.1f}",
        role="img",
        aria_label="Map of the change",
        class_="map",
    )


def _coordinates(frame: Frame) -> Iterator[Markup]:
    grid = frame.grid
    top, bottom = (grid.rows, 0) if frame.flipped else (0, grid.rows)
    corner = np.array([0, bottom])
    for end, length in (((grid.columns, bottom), frame.width), ((0, top), frame.height)):
        last = -math.inf
        for share, label in ticks(grid, corner, np.array(end), max(round(length / LABEL_ROOM), 1)):
            along = float(share * length)
            if along - last < 0.7 * LABEL_ROOM or not 0 < share < 1:
                continue
            last = along
            # Along the left edge the mark is turned, and its label with it.
            turn, side = (f"translate({along:.1f} {frame.height:.1f})", 1)
            if end[0] == 0:
                turn, side = (f"translate(0 {frame.height - along:.1f}) rotate(-90)", -1)
            mark = tag("path", d=f"M0 0v{5 * side}", stroke=INK)
            text = tag("text", label, y=16 if side > 0 else -8, text_anchor="middle")
            yield tag("g", mark, text, transform=turn)


def _scale_bar(frame: Frame) -> Iterator[Markup]:
    length = round_below(190 / frame.scale)
    size, unit = length * frame.scale, "map units" if frame.grid.georeferenced else "pixels"
    if has_ground_units(frame.grid):
        length, unit = (length / 1000, "km") if length >= 1000 else (length, "m")
    for start, fill in ((0.0, INK), (size / 2, "#fff")):
        yield tag("rect", x=start, width=size / 2, height=5, fill=fill, stroke=INK)
    yield tag("text", "0", y=-4)
    yield tag("text", f"{length:,.10g} {unit}", x=size, y=-4, text_anchor="middle")


def _north_arrow(frame: Frame) -> Iterator[Markup]:
    direction = north(frame.grid)
    if direction is not None:
        across, down = direction * frame.steps
        turn = f"rotate({math.degrees(math.atan2(across, -down)):.1f})"
        yield tag("path", d="M0 -12L6 12L0 7L-6 12Z", fill=INK, transform=turn)
        yield tag("text", "N", x=-16, y=5, text_anchor="end", font_weight="bold")


def _badges(frame: Frame, points: np.ndarray) -> Iterator[Markup]:
    """Each number stands beside its patch, on the side that has the most room."""
    angles = np.radians(np.arange(-45, 315, 45))
    offsets = LEADER * np.column_stack([np.cos(angles), np.sin(angles)])
    taken = list(points)
    for number, point in enumerate(points, 1):
        choices = point + offsets
        room = np.linalg.norm(choices[:, None] - np.array(taken), axis=2).min(axis=1).round(1)
        inside = ((choices > BADGE) & (choices + BADGE < (frame.width, frame.height))).all(axis=1)
        taken.append(choices[np.argmax(room + LEADER * inside)])
        (x, y), (left, top) = point.tolist(), taken[-1].tolist()
        line = f"M{x:.1f} {y:.1f}L{left:.1f} {top:.1f}"
        yield tag("path", d=line, stroke="#fff", stroke_width=3, stroke_linecap="round")
        yield tag("path", d=line, stroke=INK)
        yield tag("circle", cx=left, cy=top, r=BADGE, fill="#fff", stroke=INK)
        yield tag("text", number, x=left, y=top + 3.5, text_anchor="middle", class_="badge")
