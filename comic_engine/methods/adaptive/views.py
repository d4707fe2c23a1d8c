"""Looking at a sample in one direction, and measuring what speaks for change there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..translation import Generator
from . import signs
from .direction import Direction, darker, in_order, predictors, stacked
from .ground import Ground
from .odds import ramp
from .ratio import VETO, fit_ratio, starting_limits
from .surprise import fit_surprise
from .water import Water
from .water_fitting import WaterEvidence, fit_water

#: The span of contrast over which a class of changes comes to be believed.
CONTRAST = (2.5, 3.2)
#: One sensor sees much that another cannot, such as colours or bright corners. Between unlike
#: sensors, change that is not a darkening, as water and fire are to all of them, needs more
#: contrast, and must lie in solid patches.
UNLIKE_CONTRAST, SOLID = (3.5, 5.5), (0.6, 0.75)
#: What is left beside the main change is mostly its fringe and the translation's worst errors.
FURTHER_CONTRAST, FURTHER_NOVELTY = (5.0, 7.0), (1.3, 1.8)
#: How many times more a further class needs if it may be mere colour.
COLOUR_HANDICAP = 1.3
#: The share of the scene over which the main change ceases to be a small oddity.
SMALL = (0.025, 0.05)
#: Share of the target that the translation must explain, for its surprise to mean change.
DEPENDENCE = (0.1, 0.3)
#: Water that is not looked for must stand out, or else lie in patches of this coherence.
PATCHES = (0.45, 0.6)
#: Nor does a faint belief in it flag anything.
UNASKED = (0.25, 1.0)
#: Water in a plain image is a likelier account than the colours that another sensor adds.
WATER_PREFERENCE = 1.25
#: A lone change is at least this surprising, and this many times the scene's ordinary worst.
LONE, BEYOND_ORDINARY = 5.0, 2.2
#: With this share of the most surprising ground darker than expected, the event is a darkening.
DARKENING = 0.8


@dataclass(frozen=True)
class View:
    ground: Ground
    direction: Direction
    surprise: np.ndarray
    translation: np.ndarray
    contrast: float
    novelty: float
    #: The weights that give the target's brightness, if the main event is a darkening.
    darkening: np.ndarray | None
    water: Water | None = None
    water_evidence: WaterEvidence | None = None
    water_belief: float = 0.0

    @property
    def dependence(self) -> float:
        return ramp(self.direction.surprise.close.explained, DEPENDENCE)

    @property
    def adds_colour(self) -> bool:
        """Whether a colour image is foretold from a plain one, which cannot know its colours."""
        source, target = in_order(self.ground.sensors, self.direction.forward)
        return source.plain and not target.plain

    @property
    def wary(self) -> bool:
        """Whether what stands out may just be something that only one of the sensors sees."""
        return not self.ground.like_sensors and self.darkening is None

    @property
    def belief(self) -> float:
        """In a class of changes, from 0 to 1."""
        if not self.wary:
            return ramp(self.contrast, CONTRAST) * self.dependence
        top = signs.most_surprising(self.surprise, self.ground.usable, signs.TOP_SHARE)
        solid = ramp(signs.coherence(top, self.ground.usable), SOLID)
        backing = max(solid, ramp(self.contrast, FURTHER_CONTRAST))
        return ramp(self.contrast, UNLIKE_CONTRAST) * backing * self.dependence

    @property
    def strength(self) -> float:
        """What the two directions are compared by."""
        strength = self.contrast * np.sqrt(self.novelty) * max(self.dependence, 0.01)
        if self.water_evidence is None:
            return float(strength)
        as_water = max(self.contrast, CONTRAST[1]) * np.sqrt(self.water_evidence.novelty)
        return float(max(strength, WATER_PREFERENCE * self.water_belief * as_water))

    def lone_surprise(self, rest: np.ndarray) -> float:
        ordinary = float(np.quantile(self.surprise[rest], 1 - signs.TOP_SHARE))
        return max(LONE, BEYOND_ORDINARY * ordinary)

    def further_belief(self, rest: np.ndarray, main_share: float) -> float:
        """In another class of changes, on the `rest` of the ground."""
        marked = signs.most_surprising(self.surprise, rest, signs.TOP_SHARE)
        # Beside a small oddity, such as a shadow, the real event may still be to come.
        allowance = 1.5 - ramp(main_share, SMALL) / 2
        allowance /= COLOUR_HANDICAP if self.adds_colour else 1
        contrast = ramp(allowance * signs.contrast(self.surprise, rest), FURTHER_CONTRAST)
        novelty = _novelty(self.ground, self.direction.forward, marked)
        return contrast * ramp(novelty, FURTHER_NOVELTY) * self.dependence

    def classified(self, among: np.ndarray, belief: float) -> Direction:
        """Fit the mixtures, and keep as much of what they flag as is believed, strongest first."""
        ground, direction = self.ground, self.direction
        if not belief:
            return direction
        surprise = self.surprise
        if self.darkening is not None:
            direction = replace(direction, darkening=self.darkening)
            target = in_order(ground.images, direction.forward)[1]
            darkened = darker(target, self.translation, self.darkening)
            surprise = np.where(darkened, surprise, np.minimum(surprise, 1))
        limits, ratio = starting_limits(self.surprise[among], self.darkening is not None), None
        values = surprise[among]
        flagged, veto = values > limits[1], limits[1]
        if ground.recipe.mixtures:
            features = stacked(ground.images, direction.forward, np.flatnonzero(among))
            split = 2 * len(in_order(ground.images, direction.forward)[0].mean) + 1
            ratio, veto = fit_ratio(features, split, values, limits), VETO * limits[1]
            if ratio is None:
                return self.direction
            flagged = values > veto
            flagged[flagged] = ratio.log_odds(features[:, flagged]) > 0
        if belief < 1 and flagged.any():
            veto = float(np.quantile(values[flagged], 1 - belief))
        return replace(direction, ratio=ratio, veto=veto)


def look(
    ground: Ground, forward: bool, generator: Generator | None, flood: bool, seed: int
) -> View:
    """With `flood`, only new water counts."""
    images, sensors = in_order(ground.images, forward), in_order(ground.sensors, forward)
    usable, recipe = ground.usable, ground.recipe
    fitted, surprise, translation = fit_surprise(
        predictors(generator, images[0]), images[1], usable, seed
    )
    weights = sensors[1].dryness if flood else sensors[1].brightness
    darkened = darker(images[1], translation, weights)
    top = signs.most_surprising(surprise, usable, signs.TOP_SHARE)
    outlined = signs.most_surprising(surprise, usable, signs.OUTLINED_SHARE)
    darkening = flood or np.count_nonzero(darkened & top) > DARKENING * np.count_nonzero(top)
    view = View(
        ground,
        Direction(forward, generator, fitted, sharp_edges=recipe.sharp_edges),
        surprise,
        translation,
        signs.contrast(surprise, usable, darkened if flood else None),
        _novelty(ground, forward, outlined) if recipe.outlines else 1.0,
        weights if darkening else None,
    )
    if not (flood or recipe.water and sensors[1].shows_water):
        return view
    found = fit_water(ground, forward, translation, surprise)
    if found is None:
        return view
    belief = found[1].belief(flood) if recipe.water and sensors[1].shows_water else 0.0
    if not flood:
        belief *= max(ramp(found[1].coherence, PATCHES), ramp(view.contrast, CONTRAST))
        belief = ramp(belief, UNASKED)
    return replace(view, water=found[0], water_evidence=found[1], water_belief=belief)


def _novelty(ground: Ground, forward: bool, marked: np.ndarray) -> float:
    source, target = in_order(ground.images, forward)
    return signs.novelty(marked, ground.usable, source.mean, target.mean)
