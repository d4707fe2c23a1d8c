"""Drawing one episode: a pair as a user would bring it, and what really changed in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from . import disturbances
from .events import plant_event, shed_leaves
from .fields import fractal, log_uniform, pick, smooth
from .landscapes import add_permanent_water, add_smooth_ground, landscape
from .real_pairs import RealPair
from .scene import AFTER, CROPS, NOT_LABELLED, UNKNOWN, Scene
from .sensors import (
    Picture,
    Response,
    draw_bands,
    draw_pairing,
    invented_response,
    plain_response,
    record,
)

GENERATED, ONE_IMAGE = "generated", "one image"
#: For each kind of ground: how often it is drawn, and how often an event is then planted in it.
DIET = {
    GENERATED: (1, 0.85),
    ONE_IMAGE: (10, 0.88),
    "unchanged": (21, 0.62),
    "dry": (9, 0.35),
    "labelled": (16, 0.12),
    "floods": (18, 0.04),
    "floods from radar": (6, 0.04),
    "floods to optical": (4, 0),
}
#: A planted change that moves an image by less than this share of its spread is not labelled:
#: between two sensors, and with one.
VISIBLE = (0.8, 0.45)


@dataclass(frozen=True)
class Episode:
    #: The real pair that it was made from, or `GENERATED`.
    source: str
    group: str
    pictures: list[Picture]
    scene: Scene
    #: Whether an analyst could name the event: no sensor is invented.
    physical: bool


def draw_episode(rng: Generator, pairs: Sequence[RealPair], size: int) -> Episode:
    """On the ground of the real pairs, or without any on generated ground."""
    offered = {ONE_IMAGE, *(pair.group for pair in pairs)} if pairs else {GENERATED}
    groups = [group for group in DIET if group in offered]
    group = pick(rng, groups, [DIET[group][0] for group in groups])
    source, scene = _ground(rng, group, pairs, size)
    alike = _choose_bands(rng, scene, group)

    wintry = pick(rng, scene.images)
    if group in (ONE_IMAGE, "unchanged") and wintry.optical and rng.random() < 0.12:
        shed_leaves(rng, wintry)
    originals = [image.values.copy() for image in scene.images]
    if rng.random() < DIET[group][1]:
        # Beside an optical image, radar is mostly the one that was taken for the event.
        plant_event(rng, scene, pick(rng, (0, 1), [1 + image.radar for image in scene.images]))
        if rng.random() < 0.25 and group != "labelled":
            disturbances.cut_to_event(rng, scene)
        if rng.random() < 0.3:
            plant_event(rng, scene, int(rng.integers(2)), log_uniform(rng, 0.01, 0.15))
    responses = [plain_response(image) for image in scene.images]
    if rng.random() < {ONE_IMAGE: 0.7, "labelled": 0.2, "unchanged": 0.15}.get(group, 0.08):
        side = int(rng.integers(2))
        responses[side] = invented_response(rng, scene.images[side])
    physical = all(response.name != "invented" for response in responses)
    for side, response in enumerate(responses):
        _unlabel_invisible(scene, side, originals[side], response, VISIBLE[alike and physical])
        if rng.random() < (0.45 if group in (GENERATED, ONE_IMAGE) else 0.2):
            disturbances.add_mild_changes(rng, scene, side, originals[side])

    _disturb(
        rng,
        scene,
        1 if scene.planted.any() or group in (GENERATED, ONE_IMAGE, "unchanged") else 0.5,
    )
    seeds = rng.integers(2**32, size=2)
    pictures = [
        record(rng, np.random.default_rng(seeds[0 if alike else side]), image, responses[side])
        for side, image in enumerate(scene.images)
    ]
    return Episode(source, group, pictures, scene, physical)


def _ground(rng: Generator, group: str, pairs: Sequence[RealPair], size: int) -> tuple[str, Scene]:
    if group == GENERATED:
        return GENERATED, landscape(rng, size)
    members = [
        pair
        for pair in pairs
        if group in (pair.group, ONE_IMAGE)
        and (group, pair.group) != (ONE_IMAGE, "floods from radar")
    ]
    pair = pick(rng, members, list(map(_weight, members)))
    scene = pair.crop(rng, size)
    if group == ONE_IMAGE:
        image = pick(rng, scene.images, [3 if image.optical else 1 for image in scene.images])
        copies = [image.select(image.roles) for _ in range(2)]
        for copy in copies:
            disturbances.add_season(rng, copy)
        scene = Scene(copies, scene.valid, np.zeros_like(scene.labels))
    plantable = not any(UNKNOWN in image.roles for image in scene.images)
    if plantable and rng.random() < (0.25 if group in (ONE_IMAGE, "unchanged") else 0.07):
        add_permanent_water(rng, scene, fractal(rng, size, 40, 0.4))
    if plantable and rng.random() < 0.08:
        add_smooth_ground(rng, scene)
    if plantable and rng.random() < (0.14 if any(i.radar for i in scene.images) else 0.08):
        relief = fractal(rng, size, log_uniform(rng, 15, 90), rng.uniform(0.25, 0.5))
        disturbances.add_hills(rng, scene.images, relief, rng.uniform(0.05, 0.3))
    return pair.name, scene


def _weight(pair: RealPair) -> float:
    """Small pairs would be learnt by heart. Those with infrared are the ground for fires."""
    infrared = all("swir2" in image.roles for image in pair.scene.images)
    return float(min(pair.scene.valid.size, 160_000) ** 0.5 * (1 + infrared))


def _choose_bands(rng: Generator, scene: Scene, group: str) -> bool:
    """Returns whether one sensor took both images."""
    pre, post = scene.images
    if group == GENERATED:
        roles, alike = draw_pairing(rng)
    else:
        alike = pre.roles == post.roles and rng.random() < 0.85
        roles = [draw_bands(rng, i.roles) if rng.random() < 0.25 else i.roles for i in (pre, post)]
        roles = [roles[0]] * 2 if alike else roles
    scene.images = [
        image if wanted == image.roles else image.select(wanted)
        for image, wanted in zip(scene.images, roles)
    ]
    return alike


def _unlabel_invisible(
    scene: Scene, side: int, original: np.ndarray, response: Response, least: float
) -> None:
    image = scene.images[side]
    planted = scene.planted & (scene.labels // AFTER == side)
    if not planted.any():
        return
    before, after = response.apply(original), response.apply(image.values)
    spread = 2 if image.roles == ("height",) else smooth(before, 1).std(axis=(1, 2), keepdims=True)
    moved = np.abs(smooth(after - before, 1.5) / (spread + 1e-6)).max(axis=0)
    # The blur spreads a thin change, which is no fainter for that.
    moved /= np.maximum(smooth(planted, 1.5), 0.25)
    seen = smooth(moved * planted, 2) / (smooth(planted, 2) + 1e-3)
    scene.labels[planted & (seen < least)] = NOT_LABELLED


def _disturb(rng: Generator, scene: Scene, rate: float) -> None:
    cloudiness = pick(rng, (0.1, 0.75), (4, 1))
    for side, image in enumerate(scene.images):
        if image.optical and rng.random() < 0.35 * rate:
            disturbances.add_haze(rng, image)
        if image.optical and rng.random() < cloudiness * rate:
            disturbances.add_clouds(rng, scene, side)
        if image.radar and rng.random() < 0.05:
            disturbances.add_dropouts(rng, image)
        if rng.random() < 0.14 * rate:
            disturbances.add_uneven_light(rng, image)
    if rng.random() < 0.35 * rate:
        # The image that shows the event stays where its labels are.
        events = scene.labels[(scene.labels != NOT_LABELLED) & (scene.labels != CROPS)]
        image = scene.images[0 if (events > AFTER).any() else 1]
        image.values = disturbances.misregistered(rng, image.values)
    if rng.random() < 0.2:
        disturbances.add_gaps(rng, scene)
