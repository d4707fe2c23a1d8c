"""Weighing the accounts of a pair against each other, and keeping those that it bears out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...basics.cores import side_by_side, thread_count
from ...options import Options
from ...preparation.pair import Pair
from ...progress import Report, part
from ..copulas.gaussian_mixture import fit_gaussian_mixture
from ..translation import Generator, train_generators
from . import signs
from .detector import Adaptive
from .direction import Direction
from .findings import Findings
from .ground import Ground
from .likeness import SEPARATE, Likeness, fit_likeness
from .odds import ramp
from .ratio import UNCHANGED_COMPONENTS
from .recipe import Recipe
from .views import View, look

#: The overlap from which the water and the mixtures are two accounts of the same event.
SAME_EVENT = (0.75, 0.9)
#: The contrast from which two like images surely differ by more than their noise.
CONFIRMING = (3.2, 4.0)


def fit_adaptive(sample: Pair, options: Options, report: Report, recipe: Recipe) -> Adaptive:
    generators: dict[bool, Generator] = {}
    if options.translator == "cyclegan":
        trained = train_generators(sample, options, part(report, 0, 0.9))
        generators, report = dict(zip((True, False), trained)), part(report, 0.9, 1)
    flood = options.target == "flood"
    ground = Ground.of(sample, recipe)
    report(0.1)
    views = side_by_side(
        lambda forward: look(ground, forward, generators.get(forward), flood, options.seed),
        (True, False) if recipe.both_directions and not flood else (True,),
        thread_count(options),
    )
    views.sort(key=lambda view: -view.strength)
    main = views[0]
    report(0.6)

    belief = main.belief if recipe.graded else 1.0
    if flood and ground.sensors[1].plain:
        belief *= main.water_evidence.plausibility if main.water_evidence else 0
    directions = [main.classified(ground.usable, belief)]
    water_weight, changed = _main_change(main, directions[0])
    if water_weight == 1:
        directions = [main.direction]
    rest = ground.usable & ~ndimage.maximum_filter(changed, 7)
    report(0.8)
    # A translation that has learnt the flood is surprised by the dry land instead.
    misled = main.water_evidence and water_weight and main.water_evidence.surprise < 2
    if not misled and np.count_nonzero(rest) > np.count_nonzero(ground.usable) / 10:
        share = float(changed[ground.usable].mean())
        if recipe.lone_changes:
            directions = _with_lone_changes(directions[0], views, rest, share)
        if recipe.further_changes and not flood:
            directions += _further_classes(views, rest, share)

    likeness, alike = _likeness(sample, ground, main)
    unchanged = ground.usable & ~changed if rest.any() else ground.usable
    bands = np.concatenate([image.mean[:, unchanged] for image in ground.images])
    # New water that is not believed is still suspected, so that the analyst can tick it in.
    wettest = main if water_weight else next(view for view in views if view.direction.forward)
    return Adaptive(
        directions=directions,
        water=wettest.water,
        water_weight=water_weight,
        water_only=flood,
        shadows=flood and ground.sensors[1].colour_only,
        likeness=likeness,
        likeness_weight=alike,
        clouds=ground.clouds,
        dependence=fit_gaussian_mixture(bands, UNCHANGED_COMPONENTS, 3e-4),
        findings=replace(
            _findings(main, belief, changed, likeness, alike),
            water_suspected=bool(wettest.water_evidence and wettest.water_evidence.suspicious),
        ),
    )


def _main_change(view: View, direction: Direction) -> tuple[float, np.ndarray]:
    """How far the water speaks in place of the mixtures, and what the two then flag."""
    images, usable, weight = view.ground.images, view.ground.usable, view.water_belief
    odds = direction.class_log_odds(images, view.surprise, view.translation)
    if view.water is not None:
        water = view.water.log_odds(images)
        # Where the translation has not learnt the flood, its mixtures draw the banks better.
        weight *= 1 - ramp(signs.overlap(water[usable] > 0, odds[usable] > 0), SAME_EVENT) / 2
        odds += weight * (water - odds)
    return weight, usable & (odds > 0)


def _with_lone_changes(
    main: Direction, views: list[View], rest: np.ndarray, share: float
) -> list[Direction]:
    # Without a main change, nothing says in which image a lone one would show.
    others = [view.direction for view in views[1:] if share < signs.TOP_SHARE / 3]
    return [
        replace(direction, lone=view.lone_surprise(rest))
        for direction, view in zip([main, *others], views)
    ]


def _further_classes(views: list[View], rest: np.ndarray, share: float) -> list[Direction]:
    further = [
        replace(view, darkening=None).classified(rest, view.further_belief(rest, share))
        for view in views
    ]
    return [direction for direction in further if direction.veto is not None]


def _likeness(sample: Pair, ground: Ground, main: View) -> tuple[Likeness | None, float]:
    pre, post = ground.sensors
    comparable = pre.plain and pre.bands.shape == post.bands.shape
    if not (ground.recipe.likeness and comparable and sample.radiometry):
        return None, 0.0
    likeness = fit_likeness(sample, sample.radiometry, ramp(main.contrast, CONFIRMING))
    belief = likeness.belief
    if not (pre.radar or post.radar):
        # Without speckle, the translation has more to go on than a line has.
        belief *= (1 - main.water_belief) / 2
    return (likeness, belief) if belief else (None, 0.0)


def _findings(
    main: View, belief: float, changed: np.ndarray, likeness: Likeness | None, alike: float
) -> Findings:
    by_likeness = alike * ramp(likeness.separation, SEPARATE) if likeness else 0
    return Findings(
        explained_variance=main.direction.surprise.close.explained,
        contrast=main.contrast,
        belief=max(belief, main.water_belief, by_likeness),
        coherence=signs.coherence(changed, main.ground.usable),
        forward=main.direction.forward,
        adds_colour=main.adds_colour,
        backed_by_water=main.water_belief >= 0.75,
        colour_only=main.ground.sensors[1].colour_only,
        wary=main.wary,
        like_sensors=main.ground.like_sensors,
        separation=likeness.separation if likeness and alike >= 0.5 else None,
        cloud_share=main.ground.cloud_share,
    )
