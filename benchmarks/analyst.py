"""Kappa as a simulated analyst corrects each map: by kinds, by clicks, and by wrong clicks.

The analyst alone sees the reference, and gives the engine only kinds and coordinates.
"""

from __future__ import annotations

import itertools
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import comic_engine
from comic_engine import Options, Result
from comic_engine.interfaces.tasks import run_task
from comic_engine.rasters.maps import ChangeMap, Map
from comic_engine.tools.run_files import hidden_ground

from .folds import out_of_fold
from .pairs import PairFiles, data_parser, kappa, print_row, unseen_pairs

COSTLY = 0.05


@dataclass(frozen=True)
class Scores:
    kinds: float
    #: After none, one, two and more clicks.
    clicks: list[float]
    #: After one wrong click on the first map, of each class.
    wrong: list[float]
    #: With a box of known unchanged ground, the largest square that truly is.
    box: float
    seconds_a_click: float


class Analyst:
    def __init__(self, pair: PairFiles, folder: Path) -> None:
        self.folder, self.grid = folder, ChangeMap(Result.open(folder).change).grid
        self.actual, labelled = pair.truth(self.grid)
        self.mapped, valid = self._map()
        # Ground that is not observed counts as unchanged, so that hiding it gains nothing.
        result = Result.open(folder)
        valid |= hidden_ground(result, ChangeMap(result.change))(self.grid.whole)
        self.counted = valid & labelled

    def kappa(self) -> float:
        return kappa(self.mapped[self.counted], self.actual[self.counted])

    def correct(self, **choices: Any) -> float:
        run_task("refine", {"folder": self.folder, "reset": True, **choices})
        self.mapped = self._map()[0]
        return self.kappa()

    def real_kinds(self) -> list[int]:
        result = Result.open(self.folder)
        kinds = Map(result.sources()["kinds"], "map of kinds").values(self.grid.whole)[self.counted]
        real = np.bincount(kinds, self.actual[self.counted]) > np.bincount(kinds) / 2
        return [number for number in np.flatnonzero(real).tolist() if number]

    def click(self) -> dict[str, Any]:
        """At the point deepest inside the map's errors, with the true answer."""
        row, column = _deepest(self.counted & (self.mapped != self.actual))
        return self._point(row, column, bool(self.actual[row, column]))

    def wrong_click(self, changed: bool) -> dict[str, Any]:
        """At the point deepest inside what the map has right, with the false answer."""
        right = self.counted & (self.mapped == self.actual) & (self.actual != changed)
        return self._point(*_deepest(right), changed)

    def unchanged_box(self) -> dict[str, Any]:
        depth = ndimage.distance_transform_cdt(np.pad(self.counted & ~self.actual, 1))[1:-1, 1:-1]
        centre = np.array(np.unravel_index(depth.argmax(), depth.shape))[::-1] + 0.5
        steps = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * (depth.max() - 0.5)
        ring = ",".join(f"{x:.17g} {y:.17g}" for x, y in self.grid.to_map(centre + steps))
        return {"wkt": f"POLYGON(({ring}))", "change": False}

    def _map(self) -> tuple[np.ndarray, np.ndarray]:
        return ChangeMap(Result.open(self.folder).change).changed(self.grid.whole)

    def _point(self, row: int, column: int, changed: bool) -> dict[str, Any]:
        x, y = self.grid.to_map(np.array([[column + 0.5, row + 0.5]]))[0]
        return {"wkt": f"POINT({x:.17g} {y:.17g})", "change": changed}


def _deepest(region: np.ndarray) -> tuple[int, int]:
    depth = ndimage.distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    return int(row), int(column)


def simulate(pair: PairFiles, options: Options, count: int) -> Scores:
    with tempfile.TemporaryDirectory() as out, out_of_fold(pair.name):
        analyst = Analyst(pair, comic_engine.detect(pair.pre, pair.post, out, options).folder)
        keep, box = analyst.real_kinds(), analyst.unchanged_box()
        wrong = [analyst.wrong_click(changed) for changed in (True, False)]
        curve, clicks, seconds = [analyst.kappa()], [], []
        for _ in range(count):
            clicks.append(analyst.click())
            began = time.thread_time()
            curve.append(analyst.correct(examples=clicks))
            seconds.append(time.thread_time() - began)
        return Scores(
            analyst.correct(keep=keep),
            curve,
            [analyst.correct(examples=[click]) for click in wrong],
            analyst.correct(examples=[box]),
            float(np.median(seconds)),
        )


def print_scores(name: str, scores: list[Scores]) -> None:
    curves = np.array([score.clicks for score in scores])
    costly = np.diff(curves) < -COSTLY
    others = np.mean([(score.kinds, *score.wrong, score.box) for score in scores], axis=0)
    seconds = f"{max(score.seconds_a_click for score in scores):.2f}"
    costs = f"{costly.sum()} of {costly.size}"
    print_row(name, *curves.mean(axis=0).tolist(), costs, *others.tolist(), seconds)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--groups", nargs="+", default=["benchmark", "floods"])
    parser.add_argument("--clicks", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--target", default="any")
    given = parser.parse_args()
    options = Options(seed=given.seed, target=given.target)
    pairs = unseen_pairs(given.data, given.pairs)
    pairs = [pair for pair in pairs if pair.reference and pair.group in given.groups]

    columns = ("costly clicks", "kinds", "wrong: changed", "wrong: not", "box", "CPU s a click")
    print_row("pair", *range(given.clicks + 1), *columns, header=True)
    with ProcessPoolExecutor(given.jobs) as pool:
        scored = zip(pairs, pool.map(partial(simulate, options=options, count=given.clicks), pairs))
        for group, members in itertools.groupby(scored, lambda item: item[0].group):
            scores = {}
            for pair, score in members:
                print_scores(pair.name, [score])
                scores[pair.name] = score
            print_scores(f"mean of {group}", list(scores.values()))


if __name__ == "__main__":
    main()
