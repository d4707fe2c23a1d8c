"""Accuracy and reliability grades on every group of pairs, beside two plain baselines."""

from __future__ import annotations

import functools
import itertools
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

import comic_engine
from comic_engine import Options
from comic_engine.formats.record import GRADES
from comic_engine.options import METHODS
from comic_engine.rasters.maps import ChangeMap
from comic_engine.rasters.scene import lay_out, open_scene

from .baselines import BASELINES
from .pairs import data_parser, find_pairs, kappa, print_row
from .trials import Trial, trials_of, typical

POOR, GOOD = 0.3, 0.6


@dataclass(frozen=True)
class Row:
    trial: Trial
    #: For each seed: kappa, or the share flagged where nothing changed.
    scores: list[float]
    grades: list[str]
    baselines: list[float]
    seconds: float

    @property
    def score(self) -> float:
        return float(np.median(self.scores))


def run(trial: Trial, method: str, seeds: list[int]) -> Row:
    pair, options = trial.pair, Options()
    layout = lay_out(pair.pre, pair.post, options)
    scene, whole = open_scene(layout, options, lambda: None, 1), layout.grid.whole
    (pre, pre_valid), (post, post_valid) = scene.pre.read(whole), scene.post.read(whole)
    actual, labelled = pair.truth(layout.grid)

    def judged(mapped: np.ndarray, valid: np.ndarray) -> float:
        counted = valid & labelled
        if pair.reference is None:
            return float(mapped[counted].mean())
        return kappa(mapped[counted], actual[counted])

    valid = pre_valid & post_valid
    baselines = [judged(baseline(pre, post, valid), valid) for baseline in BASELINES.values()]
    scores, grades, began = [], [], time.monotonic()
    for seed in seeds:
        with tempfile.TemporaryDirectory() as out:
            options = Options(method=method, target=trial.target, seed=seed, threads=1)
            result = comic_engine.detect(pair.pre, pair.post, out, options)
            scores.append(judged(*ChangeMap(result.change).changed(whole)))
            grades.append(str(result.run.result.reliability))
    return Row(trial, scores, grades, baselines, (time.monotonic() - began) / len(seeds))


def print_groups(rows: list[Row]) -> None:
    print("\nMean kappa; where nothing changed, the mean (and median) share flagged:\n")
    print_row("group", "pairs", "all", "developed on", "set aside", *BASELINES, header=True)
    for title, group in itertools.groupby(rows, lambda row: row.trial.title):
        members = list(group)
        parts = [members, *([r for r in members if r.trial.set_aside == s] for s in (False, True))]
        trials = [row.trial for row in members]
        print_row(
            title,
            len(members),
            *(typical([r.trial for r in part], [r.score for r in part]) for part in parts),
            *(typical(trials, column) for column in zip(*(row.baselines for row in members))),
        )


def print_grades(rows: list[Row]) -> None:
    print("\nGrades of the maps that have a reference, leaving out swapped dates:\n")
    print_row("kappa", "pairs", *GRADES, "share low", header=True)
    scored = [r for r in rows if r.trial.pair.reference and "swapped" not in r.trial.title]
    spans = {f"under {POOR}": (-1, POOR), "between": (POOR, GOOD), f"over {GOOD}": (GOOD, 2)}
    for (name, (low, high)), aside in itertools.product(spans.items(), (False, True)):
        grades = [
            grade
            for row in scored
            for score, grade in zip(row.scores, row.grades)
            if low <= score < high and (row.trial.set_aside or not aside)
        ]
        share = f"{grades.count('low') / len(grades):.0%}" if grades else "–"
        print_row(name, "set aside" if aside else "all", *map(grades.count, GRADES), share)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS[:1])
    parser.add_argument("--seeds", nargs="+", type=int, default=[11], help="the median counts")
    given = parser.parse_args()
    trials = trials_of(find_pairs(given.data, given.pairs))
    for method in given.methods:
        print(f"\n{method}\n")
        print_row("group", "pair", "score", "range", "grade", *BASELINES, "seconds", header=True)
        rows = []
        with ProcessPoolExecutor(given.jobs) as pool:
            for row in pool.map(functools.partial(run, method=method, seeds=given.seeds), trials):
                rows.append(row)
                names = row.trial.title, row.trial.pair.name
                figures = row.score, float(np.ptp(row.scores)), "/".join(dict.fromkeys(row.grades))
                print_row(*names, *figures, *row.baselines, f"{row.seconds:.1f}")
        print_groups(rows)
        print_grades(rows)


if __name__ == "__main__":
    main()
