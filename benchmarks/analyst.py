"""Kappa as a simulated analyst corrects each map with clicks.

The analyst alone sees the reference, and gives the engine only places and answers. Large maps are
looked at thinned, as on a screen; the first and the last kappa are those of every pixel.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import comic_engine
from comic_engine import Options, Result
from comic_engine.methods.kinds.learning import Overview
from comic_engine.methods.kinds.lesson import belief
from comic_engine.tools.correcting.aiming import aim
from comic_engine.tools.correcting.corrections import Corrections, resolve_corrections
from comic_engine.tools.correcting.corrector import Corrector
from comic_engine.tools.correcting.unsure import worth_asking
from comic_engine.tools.run_rasters import RunRasters, step_for

from .folds import out_of_fold
from .pairs import PairFiles, data_parser, find_pairs, kappa, print_row

COSTLY, POOR = 0.05, 0.25
#: In pixels: how far a careless click lands from its aim, and the panel's reach at full zoom.
MISS, REACH = 3, 5
SEEN_PIXELS = 400_000
#: Each way of clicking, and its column.
WAYS = {
    "exact": "exact clicks",
    "missing": f"clicks that miss by {MISS} pixels",
    "unsure": "answers where it is unsure",
    "random": "answers at random places",
    "wrong": "one wrong click",
}
Click = tuple[tuple[int, int], bool]


@dataclass(frozen=True)
class Scores:
    first: float
    #: By the way of clicking.
    last: dict[str, float]
    #: What each exact click gained.
    gains: list[float]


class Analyst:
    def __init__(self, pair: PairFiles, result: Result) -> None:
        self.result, self.rasters = result, RunRasters.of(result)
        self.whole = self.rasters.grid.whole
        self.actual, labelled = pair.truth(self.rasters.grid)
        # Ground that is not observed counts as unchanged, so that hiding it gains nothing.
        tile = self.rasters.read(self.whole)
        self.counted = tile.valid & labelled
        self.step = step_for(self.whole, SEEN_PIXELS)
        self.axes = self._middles(self.step)
        self.seen = np.ix_(*self.axes)
        # Not from the maps' overviews, whose pixels lie a little off those of the reference.
        first = Corrector(self.rasters, Corrections())
        margin, valid = first.margin(tile)[self.seen], tile.valid[self.seen]
        beliefs = belief(margin, valid, self.step, first.tuning)
        self.view = Overview(
            self.step, valid, tile.cells[self.seen], tile.kinds[self.seen], beliefs
        )
        self.start_again()

    def start_again(self) -> None:
        self.rng = np.random.default_rng(0)
        self._correct([])

    def kappa(self) -> float:
        decided = self.corrector.decide(self.whole)
        mapped = self.corrector.overruled(decided.changed, decided.valid, self.whole)
        return kappa(mapped[self.counted], self.actual[self.counted])

    def seen_kappa(self) -> float:
        counted = self.counted[self.seen]
        return kappa(self.mapped[counted], self.actual[self.seen][counted])

    def click(self, place: tuple[int, int], changed: bool, reach: float = REACH) -> None:
        row, column = aim(self.corrector, place, changed, reach)
        x, y = self.rasters.grid.to_map(np.array([[column + 0.5, row + 0.5]]))[0]
        self._correct([*self.examples, {"wkt": f"POINT({x:.17g} {y:.17g})", "change": changed}])

    def exact(self) -> Click:
        """At the point deepest inside the map's errors, with the true answer."""
        return self._deepest(self.mapped != self.actual[self.seen])

    def missing(self) -> Click:
        (row, column), changed = self.exact()
        angle = self.rng.uniform(0, 2 * np.pi)
        return (row + round(MISS * np.sin(angle)), column + round(MISS * np.cos(angle))), changed

    def unsure(self) -> Click:
        """At the best of the places that the reference labels, as it alone can answer."""
        merit, step = worth_asking(self.corrector, np.zeros((0, 2)))
        rows, columns = self._middles(step)
        merit = np.where(self.counted[np.ix_(rows, columns)], merit, -1)
        row, column = np.unravel_index(merit.argmax(), merit.shape)
        place = int(rows[row]), int(columns[column])
        return place, bool(self.actual[place])

    def random(self) -> Click:
        row, column = divmod(int(self.rng.choice(np.flatnonzero(self.counted))), self.whole.columns)
        return (row, column), bool(self.actual[row, column])

    def wrong(self, changed: bool) -> Click:
        """At the point deepest inside what the map has right, with the false answer."""
        place, _ = self._deepest((self.mapped != changed) & (self.actual[self.seen] != changed))
        return place, changed

    def _middles(self, step: int) -> list[np.ndarray]:
        """The rows and the columns that stand for blocks of `step` pixels."""
        return [np.minimum(np.arange(0, n, step) + step // 2, n - 1) for n in self.whole.shape]

    def _deepest(self, region: np.ndarray) -> Click:
        depth = ndimage.distance_transform_edt(np.pad(region & self.counted[self.seen], 1))
        found = np.unravel_index(depth[1:-1, 1:-1].argmax(), region.shape)
        row, column = (int(axis[index]) for axis, index in zip(self.axes, found))
        return (row, column), bool(self.actual[row, column])

    def _correct(self, examples: list[dict[str, Any]]) -> None:
        wanted = resolve_corrections(self.result, self.rasters.grid, examples=examples, reset=True)
        self.examples, self.corrector = examples, Corrector(self.rasters, wanted)
        view, lesson = self.view, self.corrector.lesson
        beliefs = view.beliefs if lesson is None else view.taught(lesson)
        self.mapped = self.corrector.overruled(beliefs > 0, view.valid, self.whole, view.step)


def simulate(
    pair: PairFiles, runs: Path, options: Options, count: int, ways: Sequence[str]
) -> Scores:
    folder = runs / pair.name
    if not (folder / "run.json").exists():
        with out_of_fold(pair.name):
            comic_engine.detect(pair.pre, pair.post, folder, options)
    analyst = Analyst(pair, Result.open(folder))
    scores = Scores(analyst.kappa(), {}, [])

    def after(clicks: int, choose: Callable[[], Click]) -> float:
        analyst.start_again()
        for _ in range(clicks):
            before = analyst.seen_kappa()
            # The panel does not move an answer to its own question.
            analyst.click(*choose(), 0 if choose in (analyst.unsure, analyst.random) else REACH)
            if choose == analyst.exact:
                scores.gains.append(analyst.seen_kappa() - before)
        return analyst.kappa()

    for way in ways:
        if way == "wrong":
            scores.last[way] = min(after(1, partial(analyst.wrong, said)) for said in (True, False))
        else:
            scores.last[way] = after(count, getattr(analyst, way))
    return scores


def print_scores(name: str, scores: Sequence[Scores]) -> None:
    means = np.mean([[score.first, *score.last.values()] for score in scores], axis=0)
    costly = np.concatenate([score.gains for score in scores]) < -COSTLY
    print_row(name, *means.tolist(), f"{costly.sum()} of {costly.size}" if costly.size else "–")


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--groups", nargs="+", default=["benchmark", "floods", "events"])
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=["exact", "missing"])
    parser.add_argument("--clicks", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--target", default="any")
    parser.add_argument("--runs", type=Path, help="keeps each pair's run, and uses any found there")
    given = parser.parse_args()
    pairs = find_pairs(given.data, given.pairs)
    pairs = [pair for pair in pairs if pair.reference and pair.group in given.groups]

    columns = *(WAYS[way] for way in given.ways), f"exact clicks that cost over {COSTLY}"
    print_row("pair", "first map", *columns, header=True)
    scored = []
    with tempfile.TemporaryDirectory() as temporary, ProcessPoolExecutor(given.jobs) as pool:
        work = partial(
            simulate,
            runs=given.runs or Path(temporary),
            options=Options(seed=given.seed, target=given.target, threads=1),
            count=given.clicks,
            ways=given.ways,
        )
        for pair, score in zip(pairs, pool.map(work, pairs)):
            print_scores(pair.name, [score])
            scored.append((pair.group, score))
    subsets = {group: [score for own, score in scored if own == group] for group in given.groups}
    subsets[f"first maps under {POOR}"] = [score for _, score in scored if score.first < POOR]
    for name, scores in subsets.items():
        if scores:
            print_scores(f"mean of {name} ({len(scores)})", scores)


if __name__ == "__main__":
    main()
