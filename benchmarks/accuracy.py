"""Accuracy and grades on every group of pairs, beside the last release and a practitioner's recipe.

Each pair is mapped with weights that were not trained on its event or its place.
"""

from __future__ import annotations

import functools
import itertools
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import comic_engine
from comic_engine import Options
from comic_engine.formats.record import GRADES
from comic_engine.options import METHODS
from comic_engine.rasters.maps import ChangeMap
from comic_engine.rasters.scene import lay_out

from . import last_release
from .baselines import practitioner
from .folds import out_of_fold
from .pairs import data_parser, find_pairs, kappa, print_row
from .trials import Trial, trials_of, typical
from .variations import load_whole

POOR, GOOD = 0.3, 0.6
#: In a false-colour picture, cloud is what is brighter in every band than this share of the range.
CLOUD_WHITENESS = 0.6


@dataclass(frozen=True)
class Row:
    trial: Trial
    #: For each seed: kappa, or the share flagged where nothing changed.
    scores: list[float]
    grades: list[str]
    expected: float
    released: float
    baseline: float
    seconds: float

    @property
    def score(self) -> float:
        return float(np.median(self.scores))


def run(trial: Trial, options: Options, seeds: list[int], compare: bool) -> Row:
    pair, case = trial.pair, load_whole(trial.pair, register=False)
    counted, whole = case.valid & case.labelled, lay_out(pair.pre, pair.post, Options()).grid.whole
    if pair.post.stem == "post_optical":
        counted &= case.post.min(axis=0) < CLOUD_WHITENESS * case.post.max()

    def judged(mapped: np.ndarray) -> float:
        if pair.reference is None:
            return float(mapped[counted].mean())
        return kappa(mapped[counted], case.actual[counted])

    def judged_file(path: Path) -> float:
        # Ground that a map leaves out counts as unchanged, so that hiding it gains nothing.
        return judged(ChangeMap(path).changed(whole)[0])

    scores, outcomes, began = [], [], time.monotonic()
    for seed in seeds:
        with tempfile.TemporaryDirectory() as out, out_of_fold(pair.name):
            result = comic_engine.detect(
                pair.pre, pair.post, out, replace(options, target=trial.target, seed=seed)
            )
            scores.append(judged_file(result.change))
            outcomes.append(result.run.result)
    seconds = (time.monotonic() - began) / len(seeds)
    released = judged_file(last_release.released_map(trial, seeds[0])) if compare else np.nan
    grades, expected = (
        [str(outcome.reliability) for outcome in outcomes],
        outcomes[0].expected_f_measure,
    )
    return Row(
        trial,
        scores,
        grades,
        float(expected or 0),
        released,
        judged(practitioner(case, trial.event)),
        seconds,
    )


def print_groups(rows: list[Row]) -> None:
    print("\nMean kappa; where nothing changed, the mean share flagged:\n")
    print_row("group", "pairs", "COMIC", last_release.NAME, "recipe", header=True)
    for title, group in itertools.groupby(rows, lambda row: row.trial.title):
        members = list(group)
        columns = zip(*((row.score, row.released, row.baseline) for row in members))
        trials = [row.trial for row in members]
        print_row(title, len(members), *(typical(trials, column) for column in columns))


def print_grades(rows: list[Row]) -> None:
    print(
        "\nGrades of the maps that have a reference of their own day, leaving out swapped dates:\n"
    )
    print_row("kappa", *GRADES, "share low", header=True)
    scored = [
        r
        for r in rows
        if r.trial.pair.reference and not {"swapped", "to optical"} & set(r.trial.title.split(", "))
    ]
    spans = {f"under {POOR}": (-1, POOR), "between": (POOR, GOOD), f"over {GOOD}": (GOOD, 2)}
    for name, (low, high) in spans.items():
        grades = [
            g for row in scored for score, g in zip(row.scores, row.grades) if low <= score < high
        ]
        share = f"{grades.count('low') / len(grades):.0%}" if grades else "–"
        print_row(name, *map(grades.count, GRADES), share)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--groups", nargs="+", help="titles of groups; by default, all")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS[:1])
    parser.add_argument("--translator", default="regression")
    parser.add_argument("--seeds", nargs="+", type=int, default=[11], help="the median counts")
    parser.add_argument("--alone", action="store_true", help="without the last release")
    given = parser.parse_args()
    trials = [
        t
        for t in trials_of(find_pairs(given.data, given.pairs))
        if t.title in (given.groups or [t.title])
    ]
    compare = not given.alone and last_release.unpack_release()
    for method in given.methods:
        print(f"\n{method}\n")
        print_row(
            "group",
            "pair",
            "score",
            "range",
            "grade",
            "expected F",
            last_release.NAME,
            "recipe",
            "seconds",
            header=True,
        )
        options, rows = Options(method=method, translator=given.translator, threads=1), []
        with ProcessPoolExecutor(given.jobs) as pool:
            for row in pool.map(
                functools.partial(run, options=options, seeds=given.seeds, compare=compare), trials
            ):
                rows.append(row)
                names = row.trial.title, row.trial.pair.name
                figures = row.score, float(np.ptp(row.scores)), "/".join(dict.fromkeys(row.grades))
                print_row(
                    *names, *figures, row.expected, row.released, row.baseline, f"{row.seconds:.1f}"
                )
        print_groups(rows)
        print_grades(rows)


if __name__ == "__main__":
    main()
