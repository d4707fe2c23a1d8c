"""The adaptive method with one part taken out at a time."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from .pairs import data_parser, find_pairs, print_row
from .variations import of_generated, of_pair, of_spot, over

WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "logarithm of radar": {"logarithm": "no"},
    "shift removal": {"register": False},
    "second scale": {"scales": (1,)},
    "texture": {"texture": 0},
    "trimmed refits": {"kept_share": 1},
    "weight for rare ground": {"keep_rare_ground": False},
    "reverse direction": {"both_directions": False},
    "pooling": {"pooling": 0.1},
    "significance test": {"significance": 0},
    "likelihood ratio": {"rounds": 0},
    "marginal terms": {"marginals": False},
    "mixtures (one Gaussian each)": {"unchanged_components": 1, "changed_components": 1},
    "second round": {"rounds": 1},
    "veto": {"veto": 0},
    "lone changes": {"lone_surprise": 1e6},
    "edge test": {"sharpen_edges": False},
}
SCENES = range(3)


def main() -> None:
    given = data_parser(__doc__).parse_args()
    pairs = find_pairs(given.data, given.pairs)
    scored = [pair for pair in pairs if pair.reference]
    still = [pair for pair in pairs if not pair.reference]
    groups = list(dict.fromkeys(pair.group for pair in scored))
    small = [(share, seed) for share in (0.003, 0.01) for seed in SCENES]
    rows = []
    print_row("without", *groups, "small changes", "one spot", "flagged of no change", header=True)
    with ProcessPoolExecutor(given.jobs) as pool:
        for name, settings in WITHOUT.items():
            rows.append(np.array(over(pool, of_pair, scored, **settings)))
            flagged = [
                *over(pool, of_pair, still, **settings),
                *over(pool, of_generated, [(0, seed) for seed in SCENES], **settings),
            ]
            print_row(
                name,
                *(float(rows[-1][[pair.group == g for pair in scored]].mean()) for g in groups),
                float(np.mean(over(pool, of_generated, small, **settings))),
                float(np.mean(over(pool, of_spot, SCENES, **settings))),
                f"{max(flagged):.1%}",
            )
        swapped = over(pool, of_pair, scored, variation="dates swapped", both_directions=False)
        shifted = over(pool, of_pair, scored, variation="after shifted", register=False)
    print(f"\nMean kappa with the after image shifted and no shift removal: {np.mean(shifted):.3f}")
    print(f"Mean kappa with the dates swapped and no reverse direction: {np.mean(swapped):.3f}")

    table = np.array(rows)
    chosen = (table.sum(axis=1, keepdims=True) - table).argmax(axis=0)
    print(
        f"Mean kappa of all pairs: {table[0].mean():.3f}. With each pair left out in turn, and "
        f"given the row that is best on the others: {table[chosen, range(len(scored))].mean():.3f}"
    )


if __name__ == "__main__":
    main()
