"""Altered copies of a pair, and the adaptive method run on them in memory."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from comic_engine import Options
from comic_engine.methods.adaptive import Adaptive
from comic_engine.methods.adaptive.recipe import Recipe
from comic_engine.preparation.pair import Pair
from comic_engine.preparation.radar import block_texture
from comic_engine.preparation.radiometry import fit_radiometry
from comic_engine.preparation.registration import registered
from comic_engine.rasters.scene import lay_out, open_scene
from comic_engine.tools.example_scene import generate

from .pairs import PairFiles, kappa


@dataclass(frozen=True)
class Case:
    """Unscaled images on one grid, with their reference."""

    pre: np.ndarray
    post: np.ndarray
    valid: np.ndarray
    actual: np.ndarray
    labelled: np.ndarray

    def each(self, change: Callable[[np.ndarray], np.ndarray]) -> Case:
        return Case(*map(change, (self.pre, self.post, self.valid, self.actual, self.labelled)))


@functools.cache
def load(files: PairFiles) -> Case:
    layout = lay_out(files.pre, files.post, Options())
    scene = open_scene(layout, Options(), lambda: None, 1)
    (pre, pre_valid), (post, post_valid) = (
        i.read(layout.grid.whole) for i in (scene.pre, scene.post)
    )
    return Case(pre, post, pre_valid & post_valid, *files.truth(layout.grid))


def generated(share: float, seed: int) -> Case:
    example = generate(changed_share=share, seed=seed)
    everywhere = np.ones(example.changed.shape, bool)
    return Case(
        example.optical.astype(np.float32), example.radar, everywhere, example.changed, everywhere
    )


def shifted(case: Case, side: str) -> Case:
    """Three pixels to the right, against the other image and the reference."""
    moved = np.pad(getattr(case, side), [(0, 0), (0, 0), (3, 0)], mode="edge")[..., :-3]
    return replace(case, **{side: moved})


def cropped(case: Case) -> Case:
    """The middle 80% of each side."""
    rows, columns = (size // 10 for size in case.valid.shape)
    return case.each(lambda array: array[..., rows:-rows, columns:-columns])


VARIATIONS: dict[str, Callable[[Case], Case]] = {
    "as it is": lambda case: case,
    "mirrored": lambda case: case.each(lambda array: array[..., ::-1].copy()),
    "transposed": lambda case: case.each(lambda array: array.swapaxes(-1, -2).copy()),
    "cropped": cropped,
    "dates swapped": lambda case: replace(case, pre=case.post, post=case.pre),
    "after shifted": lambda case: shifted(case, "post"),
    "before shifted": lambda case: shifted(case, "pre"),
}


def outcome(case: Case, *, logarithm: str = "auto", register: bool = True, **recipe: Any) -> float:
    """Kappa; or, where nothing changed, the share that is flagged."""
    images, scalings = [], []
    for image in (case.pre, case.post):
        radiometry = fit_radiometry(
            image[:, case.valid],
            block_texture(image, case.valid),
            [""] * len(image),
            label="image",
            logarithm=logarithm,
            components=4,
        )
        scalings.append(radiometry)
        images.append(radiometry.apply(image) * case.valid)
    pair = Pair(images[0], images[1], case.valid, radiometry=(scalings[0], scalings[1]))
    if register:
        pair = registered(pair)
    with threadpool_limits(1):
        detector = Adaptive.fit(pair, Options(threads=1), lambda _: None, Recipe(**recipe))
        mapped = detector.score(pair, lambda _: None).decisive > detector.rule.threshold
    counted = pair.valid & case.labelled
    if not case.actual.any():
        return float(mapped[counted].mean())
    return kappa(mapped[counted], case.actual[counted])


def of_pair(files: PairFiles, variation: str = "as it is", **settings: Any) -> float:
    return outcome(VARIATIONS[variation](load(files)), **settings)


def of_generated(scene: tuple[float, int], **settings: Any) -> float:
    return outcome(generated(*scene), **settings)


def of_spot(seed: int, **settings: Any) -> float:
    """One new pond, on a thousandth of a scene: too little to count as a class of changes."""
    case = generated(0, seed)
    case.actual[300:312, 40:52] = True
    case.post[:, case.actual] = 0.09
    return outcome(case, **settings)


def over(
    pool: ProcessPoolExecutor, function: Callable[..., float], items: Iterable[Any], **settings: Any
) -> Sequence[float]:
    return list(pool.map(functools.partial(function, **settings), items))
