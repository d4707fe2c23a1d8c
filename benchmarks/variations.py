"""Altered copies of a pair, and the adaptive method run on them in memory."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from comic_engine import Options
from comic_engine.basics.cores import single_threaded_libraries
from comic_engine.basics.filters import halve
from comic_engine.basics.subsets import evenly
from comic_engine.detection.registering import bring_into_register
from comic_engine.methods.adaptive import Adaptive
from comic_engine.preparation.pair import Pair
from comic_engine.preparation.radar import block_texture
from comic_engine.preparation.radiometry import fit_radiometry
from comic_engine.preparation.registration import registered
from comic_engine.preparation.sampling import Scaling, choose_sites, mosaic
from comic_engine.rasters.scene import Scene, lay_out, open_scene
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
    scene = _opened(files, register=True)
    windows = choose_sites(scene, lambda _: None).windows
    whole = scene.layout.grid.whole
    return _case(files, scene).each(lambda a: mosaic([a[(..., *w.within(whole))] for w in windows]))


def load_whole(files: PairFiles, *, register: bool = True) -> Case:
    return _case(files, _opened(files, register))


def _opened(files: PairFiles, register: bool) -> Scene:
    scene = open_scene(lay_out(files.pre, files.post, Options()), Options(), lambda: None, 1)
    return bring_into_register(scene, Options(), lambda: None)[0] if register else scene


def _case(files: PairFiles, scene: Scene) -> Case:
    grid, images = scene.layout.grid, (scene.pre, scene.post)
    (pre, pre_valid), (post, post_valid) = (image.read(grid.whole) for image in images)
    first, second = ((image.sensing.kind, list(image.roles)) for image in images)
    return Case(pre, post, pre_valid & post_valid, *files.truth(grid), (first, second))


def generated(share: float, seed: int) -> Case:
    example = generate(changed_share=share, seed=seed)
    everywhere = np.ones(example.changed.shape, bool)
    return Case(
        example.optical.astype(np.float32), example.radar, everywhere, example.changed, everywhere
    )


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


def scaled(images: Sequence[np.ndarray], valid: np.ndarray, known: Sequence[Known]) -> Pair:
    """Two images in memory, as a run of the default method would scale them."""
    fitted, places = [], np.flatnonzero(valid)
    places = places[evenly(len(places), max(len(places) // 5, 5000))]
    for image, (kind, roles) in zip(images, known):
        pixels, texture = image.reshape(len(image), -1).take(places, 1), block_texture(image, valid)
        radiometry = fit_radiometry(
            pixels, texture, [""] * len(image), label="", logarithm="auto", components=4, kind=kind
        )
        fitted.append(replace(radiometry, roles=roles))
    return Scaling(fitted[0], fitted[1], native=True).apply(images[0], images[1], valid)


def outcome(case: Case) -> float:
    """Kappa; or, where nothing changed, the share that is flagged."""
    pair = scaled([case.pre, case.post], case.valid, case.known)
    pair = pair if case.in_register else registered(pair)
    with single_threaded_libraries():
        detector = Adaptive.fit(pair, Options(threads=1, seed=SEED), lambda _: None)
        mapped = detector.score(pair, lambda _: None).decisive > detector.rule.threshold
    counted = pair.valid & case.labelled
    if not case.actual.any():
        return float(mapped[counted].mean())
    return kappa(mapped[counted], case.actual[counted])
