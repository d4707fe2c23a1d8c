"""Finding image pairs in a data folder, and scoring maps against their references."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from comic_engine.grids.grid import Grid
from comic_engine.progress import Monitor
from comic_engine.tools.metrics import Confusion
from comic_engine.tools.reference_maps import open_reference

#: The pairs of the group "same" that are radar.
RADAR_PAIRS = {"ottawa", "bern", "sulzberger_1", "sulzberger_2", "wenchuan"}
SIDECARS = (".hdr", ".xml", ".qml", ".ovr")


@dataclass(frozen=True)
class PairFiles:
    name: str
    #: The name of the folder that holds the pair's folder, such as "benchmark".
    group: str
    pre: Path
    post: Path
    #: None for a pair in which nothing changed.
    reference: Path | None

    def truth(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """What changed, and what is labelled."""
        if self.reference is None:
            return np.zeros(grid.whole.shape, bool), np.ones(grid.whole.shape, bool)
        return open_reference(self.reference, grid, Monitor()).marked(grid)


def data_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="holds a folder for each pair, at any depth")
    parser.add_argument("--pairs", nargs="+", help="by default, all")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once; more than 1 skews times")
    return parser


def find_pairs(data: Path, names: Sequence[str] | None = None) -> list[PairFiles]:
    def file(folder: Path, stem: str) -> Path | None:
        return next((p for p in sorted(folder.glob(f"{stem}.*")) if p.suffix not in SIDECARS), None)

    pairs = []
    for folder in sorted({path.parent for path in data.rglob("pre.*")}):
        pre, post, reference = (file(folder, stem) for stem in ("pre", "post", "reference"))
        if pre and post and (not names or folder.name in names):
            pairs.append(PairFiles(folder.name, folder.parent.name, pre, post, reference))
    if not pairs:
        raise SystemExit(
            f"No pairs found in '{data}'. Give a folder that holds one folder for each pair, "
            "with pre.*, post.* and reference.tif in it: make benchmark DATA=folder"
        )
    return pairs


def kappa(mapped: np.ndarray, actual: np.ndarray) -> float:
    return Confusion.of(mapped, actual).measures()["kappa"]


def print_row(*cells: object, header: bool = False) -> None:
    """A row of a Markdown table."""
    texts = [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("| " + " | ".join(text.replace("nan", "–") for text in texts) + " |", flush=True)
    if header:
        print("|---" * len(cells) + "|")
