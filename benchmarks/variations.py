"""Altered copies of a pair, and the adaptive method run on them in memory."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from comic_engine import Options
from comic_engine.basics.cores import single_threaded_libraries
from comic_engine.basics.filters import halve
from comic_engine.detection.registering import bring_into_register
from comic_engine.methods.adaptive import Adaptive
from comic_engine.methods.adaptive.recipe import Recipe
from comic_engine.preparation.pair import Pair
from comic_engine.preparation.radar import block_texture
from comic_engine.preparation.radiometry import fit_radiometry
from comic_engine.preparation.registration import registered
from comic_engine.preparation.sampling import choose_sites, mosaic
from comic_engine.rasters.scene import lay_out, open_scene
from comic_engine.tools.example_scene import generate

from .pairs import PairFiles, kappa

SEED = 11
#: The kind of an image's sensor and the roles of its bands, where its file tells them.
Known = tuple["str | None", "list[str | None] | None"]


@dataclass(frozen=True)
class Case:
    """Unscaled images on one grid, with their reference."""

    pre: np.ndarray
    post: np.ndarray
    valid: np.ndarray
    actual: np.ndarray
    labelled: np.ndarray
    known: tuple[Known, Known] = ((None, None), (None, None))
    in_register: bool = True

    def each(self, change: Callable[[np.ndarray], np.ndarray]) -> Case:
        names = "pre", "post", "valid", "actual", "labelled"
        return replace(self, **{name: change(getattr(self, name)) for name in names})


@functools.lru_cache(maxsize=2)
def load(files: PairFiles) -> Case:
    """The pair in register. Of a large scene, the tiles that a run would fit on."""
    layout = lay_out(files.pre, files.post, Options())
    scene = open_scene(layout, Options(), lambda: None, 1)
    scene, _ = bring_into_register(scene, Options(), lambda: None)
    sites, images = choose_sites(scene, lambda _: None), (scene.pre, scene.post)
    pre, post = (mosaic([image.read(window)[0] for window in sites.windows]) for image in images)
    actual, labelled = (
        mosaic([layer[window.within(layout.grid.whole)] for window in sites.windows])
        for layer in files.truth(layout.grid)
    )
    first, second = ((image.sensing.kind, list(image.roles)) for image in images)
    return Case(pre, post, mosaic(sites.masks), actual, labelled, (first, second))


def generated(share: float, seed: int) -> Case:
    example = generate(changed_share=share, seed=seed)
    everywhere = np.ones(example.changed.shape, bool)
    return Case(
        example.optical.astype(np.float32), example.radar, everywhere, example.changed, everywhere
    )


def with_pond(seed: int) -> Case:
    """One new pond, on a thousandth of a scene: too little to count as a class of changes."""
    case = generated(0, seed)
    case.actual[300:312, 40:52] = True
    case.post[:, case.actual] = 0.09
    return case


def with_building(seed: int) -> Case:
    """A flood, and a block that the before image alone shows: two kinds, in two directions."""
    case, block = generated(0.08, seed), np.s_[30:100, 280:350]
    case.actual[block] = True
    case.pre[(slice(None), *block)] = np.reshape([2600, 500, 400], (3, 1, 1))
    return case


def shifted(case: Case) -> Case:
    """The after image three pixels to the right, against the other image and the reference."""
    moved = np.pad(case.post, [(0, 0), (0, 0), (3, 0)], mode="edge")[..., :-3]
    return replace(case, post=moved, in_register=False)


def cropped(case: Case) -> Case:
    """The middle 80% of each side."""
    rows, columns = (size // 10 for size in case.valid.shape)
    return case.each(lambda array: array[..., rows:-rows, columns:-columns])


def zoomed_out(case: Case) -> Case:
    """At half the resolution, as in a preview."""
    whole = halve(case.valid * np.float32(1)) == 1
    coarse = case.each(lambda array: halve(array * np.float32(1)))
    return replace(
        coarse, valid=whole, actual=coarse.actual > 0.5, labelled=whole & (coarse.labelled > 0.5)
    )


def clouded(case: Case, side: str) -> Case:
    """A white disc on 2% of one image. Its own pixels are not scored."""
    rows, columns = np.indices(case.valid.shape)
    distance = np.hypot(rows - 0.2 * rows.max(), columns - 0.8 * columns.max())
    disc, image = np.pi * distance**2 < 0.02 * rows.size, getattr(case, side)
    white = np.quantile(image[:, case.valid], 0.9999)
    cloud = white * np.random.default_rng(0).uniform(0.96, 1, disc.shape).astype(np.float32)
    return replace(case, labelled=case.labelled & ~disc, **{side: np.where(disc, cloud, image)})


VARIATIONS: dict[str, Callable[[Case], Case]] = {
    "as it is": lambda case: case,
    "transposed": lambda case: case.each(lambda array: array.swapaxes(-1, -2).copy()),
    "cropped": cropped,
    "zoomed out": zoomed_out,
    "swapped": lambda case: replace(case, pre=case.post, post=case.pre, known=case.known[::-1]),
    "shifted": shifted,
    "cloud before": lambda case: clouded(case, "pre"),
    "cloud after": lambda case: clouded(case, "post"),
}


def outcome(case: Case, target: str = "any", recipe: Recipe | None = None) -> float:
    """Kappa; or, where nothing changed, the share that is flagged."""
    scalings = []
    for image, (kind, roles) in zip((case.pre, case.post), case.known):
        pixels, texture = image[:, case.valid], block_texture(image, case.valid)
        fitted = fit_radiometry(
            pixels, texture, [""] * len(image), label="", logarithm="auto", components=4, kind=kind
        )
        scalings.append(replace(fitted, roles=roles))
    first, second = scalings
    pre, post = first.apply(case.pre) * case.valid, second.apply(case.post) * case.valid
    pair = Pair(pre, post, case.valid, radiometry=(first, second))
    pair = pair if case.in_register else registered(pair)
    with single_threaded_libraries():
        options = Options(threads=1, target=target, seed=SEED)
        detector = Adaptive.fit(pair, options, lambda _: None, recipe)
        mapped = detector.score(pair, lambda _: None).decisive > detector.rule.threshold
    counted = pair.valid & case.labelled
    if not case.actual.any():
        return float(mapped[counted].mean())
    return kappa(mapped[counted], case.actual[counted])
