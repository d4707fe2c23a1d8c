"""The adaptive method with one part taken out at a time."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields

import numpy as np

from comic_engine.methods.adaptive.recipe import Recipe

from .pairs import PairFiles, data_parser, find_pairs, print_row
from .trials import trials_of
from .variations import VARIATIONS, Case, clouded, load, outcome, with_building, with_pond

RECIPES = {
    "nothing": Recipe(),
    **{part.name.replace("_", " "): Recipe(**{part.name: False}) for part in fields(Recipe)},
}
GROUPS = ("benchmark", "floods", "same, radar", "quiet")
SCENES = range(11, 14)


def _altered(pair: PairFiles, hard: bool) -> Case:
    return VARIATIONS["swapped"](clouded(load(pair), "post")) if hard else load(pair)


def without_each(source: Case | tuple[PairFiles, bool]) -> list[float]:
    case = source if isinstance(source, Case) else _altered(*source)
    return [outcome(case, recipe=recipe) for recipe in RECIPES.values()]


def main() -> None:
    given = data_parser(__doc__).parse_args()
    trials = trials_of(find_pairs(given.data, given.pairs))
    pairs = {title: [t.pair for t in trials if t.title == title] for title in GROUPS}
    columns: dict[str, list[Case | tuple[PairFiles, bool]]] = {
        **{title: [(pair, False) for pair in pairs[title]] for title in GROUPS},
        "clouded and swapped": [(pair, True) for pair in pairs["benchmark"]],
        "two kinds": [with_building(seed) for seed in SCENES],
        "one pond": [with_pond(seed) for seed in SCENES],
    }
    with ProcessPoolExecutor(given.jobs) as pool:
        means = {
            title: np.mean(list(pool.map(without_each, sources)), axis=0)
            for title, sources in columns.items()
            if sources
        }
    print_row("without", *means, header=True)
    for index, name in enumerate(RECIPES):
        cells = (f"{m[index]:.1%}" if t == "quiet" else float(m[index]) for t, m in means.items())
        print_row(name, *cells)


if __name__ == "__main__":
    main()
