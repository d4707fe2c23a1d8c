"""Finding how dark water is in a sample, what was water already, and what speaks for a flood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...basics.filters import local_mean
from ...basics.subsets import evenly
from ..copulas.gaussian_mixture import fit_gaussian_mixture
from . import signs
from .direction import in_order
from .features import brightness, flat
from .ground import Ground
from .odds import ramp
from .water import SMOOTHING, Water, level

FIT_POINTS = 40_000
FEWEST_POINTS = 20
#: The share of the ground darker than expected that is taken as surely water.
SUREST = 0.15
#: Shore pixels are part water, so permanent water reaches this share of the way to land.
SHORE = 0.22
#: Water is unlike all but this share of the ground that stayed dry.
UNLIKE_LAND = 0.005

# The spans over which each of `WaterEvidence`'s figures comes to be believed.
LOPSIDED = (1.0, 1.5)
SURPRISING, ASTONISHING = (1.6, 2.1), (3.5, 5.0)
EVEN = (0.28, 0.37)
PROMINENT = (0.25, 0.4)
APART, DIVIDED = (3.5, 4.5), (2.5, 4.0)
NOVEL = (1.3, 2.0)


@dataclass(frozen=True)
class WaterEvidence:
    #: How many times as much ground is this dark as is equally bright.
    lopsidedness: float
    #: The water's median surprise over that of the land.
    surprise: float
    #: Its median surprise over that of the surest water. Dark fields that were foreseen lower it.
    evenness: float
    #: Its share of the most surprising ground.
    prominence: float
    #: From the land to the shore, in the land's standard deviations.
    separation: float
    #: How many times rarer the shore's dryness is than both the land's and the water's.
    valley: float
    #: See `signs`.
    novelty: float
    coherence: float

    @property
    def plausibility(self) -> float:
        """Dry land is at least as often unusually bright as unusually dark."""
        return max(ramp(self.lopsidedness, LOPSIDED), ramp(self.surprise, ASTONISHING))

    @property
    def suspicious(self) -> bool:
        return self.plausibility == 1 and self.surprise > SURPRISING[0]

    def belief(self, expected: bool) -> float:
        """From 0 to 1. Water that is `expected` need not be the scene's main surprise."""
        unforeseen = ramp(self.surprise, SURPRISING) * ramp(self.evenness, EVEN)
        if not expected:
            unforeseen *= ramp(self.prominence, PROMINENT)
        # A flood over half of the scene surprises no translation, but it has new shores.
        distinct = max(ramp(self.separation, APART), ramp(self.valley, DIVIDED))
        obvious = distinct * ramp(self.novelty, NOVEL)
        return self.plausibility * max(unforeseen, obvious)


def fit_water(
    ground: Ground, forward: bool, translation: np.ndarray, surprise: np.ndarray
) -> tuple[Water, WaterEvidence] | None:
    """None if nothing is darker than expected."""
    source, target = in_order(ground.images, forward)
    first, second = in_order(ground.sensors, forward)
    chosen = np.flatnonzero(ground.usable)[evenly(np.count_nonzero(ground.usable), FIT_POINTS)]
    bands = flat(local_mean(source.mean, source.weight, SMOOTHING))[:, chosen]
    after, surprise = level(target, second.dryness).flat[chosen], surprise.flat[chosen]
    expected = brightness(translation, second.dryness).flat[chosen]
    land, spread = _land_level(after)
    # Land of many colours spreads past the darkest water; the darkest ground still counts as dark.
    shore, dim = np.maximum([land - 2 * spread, land - spread], np.quantile(after, [0.02, 0.1]))
    ordinary = after < land + 3 * spread
    weights, permanent = first.dryness, None
    for _ in range(2):
        if ground.recipe.permanent_water and (after >= shore)[ordinary].sum() >= FEWEST_POINTS:
            weights = _water_axis(bands[:, ordinary], after[ordinary] < shore, first.dryness)
            permanent = _permanent_level((weights @ bands)[ordinary], after[ordinary] < shore)
        was_land = weights @ bands > (-np.inf if permanent is None else permanent)
        darker = was_land & (after < np.minimum(expected, min(dim, land)))
        if np.count_nonzero(darker) < FEWEST_POINTS:
            return None
        surest = darker & (surprise >= np.quantile(surprise[darker], 1 - SUREST))
        # Where water is the commonest ground, it is the least surprising, and simply the darkest.
        dark = was_land & (after < shore)
        depths = [np.median(after[marked]) for marked in (surest, dark) if marked.any()]
        shore = (land + float(min(depths))) / 2
        if second.shoreline is not None and second.shoreline < land:
            shore = min(shore, second.shoreline + SHORE / 2 * (land - second.shoreline))
    new, dry = was_land & (after < shore), after >= shore
    if not new.any():
        return None
    source_land = float(np.median((weights @ bands)[dry]))
    if permanent is not None and permanent >= source_land:
        permanent = None
    water = Water(forward, weights, second.dryness, land, shore, permanent, source_land)
    marked = water.log_odds(ground.images) > 0
    at_land, at_shore, at_water = (
        np.count_nonzero(was_land & (np.abs(after - value) < (land - shore) / 4))
        for value in (land, shore, 2 * shore - land)
    )
    return water, WaterEvidence(
        lopsidedness=float(new.mean() / (np.mean(after > 2 * land - shore) + 0.002)),
        surprise=float(np.median(surprise[new]) / max(np.median(surprise[dry]), 1e-3)),
        evenness=float(np.median(surprise[new]) / max(np.median(surprise[surest]), 1e-3)),
        prominence=float(new[surprise >= np.quantile(surprise, 0.95)].mean()),
        separation=(land - shore) / spread,
        valley=float(min(at_land, at_water) / (at_shore + 1)),
        novelty=signs.novelty(marked, ground.usable, source.mean, target.mean),
        coherence=signs.coherence(marked, ground.usable),
    )


def _land_level(values: np.ndarray) -> tuple[float, float]:
    """The commonest dryness of land, and its spread on the dry side, where no water is."""
    least, lowest, highest, most = np.quantile(values, [0.001, 0.35, 0.95, 0.999])
    counts, edges = np.histogram(values, 200, (least, most + 1e-6))
    density, levels = ndimage.gaussian_filter1d(counts * 1.0, 3), (edges[1:] + edges[:-1]) / 2
    allowed = (levels >= lowest) & (levels <= highest)
    peak = int(np.argmax(density * allowed))
    # If much of the scene lies beyond a deep valley, the commonest ground is the water.
    beyond = np.minimum.accumulate(density[peak:]) < density[peak:] / 3
    beyond &= allowed[peak:]
    if counts[peak:][beyond].sum() > len(values) / 5:
        peak += int(np.argmax(density[peak:] * beyond))
    half_width = np.argmax(np.append(density[peak:], 0) < density[peak] / 2)
    return float(levels[peak]), max(int(half_width), 1) * float(edges[1] - edges[0]) / 1.177


def _water_axis(bands: np.ndarray, dark: np.ndarray, dryness: np.ndarray) -> np.ndarray:
    """The weights that best tell permanent water from land in the source image's colours.

    Forest can be as dark as a river. Fisher's discriminant is taken between the ground that
    stayed dry, and dim ground that is dark after and was unlike any of it.
    """
    if len(bands) == 1:
        return dryness
    dry = bands[:, ~dark]
    density = fit_gaussian_mixture(dry[:, ::4], 6, dry.var(axis=1).mean() / 500 + 1e-9).log_density(
        bands
    )
    dim = dryness @ bands < np.quantile(dryness @ dry, 0.35)
    suspects = dim & (density < np.quantile(density[~dark], UNLIKE_LAND))
    if np.count_nonzero(suspects) < FEWEST_POINTS or dark[suspects].mean() <= 0.75:
        return dryness
    gap = dry.mean(axis=1) - np.median(bands[:, suspects & dark], axis=1)
    scatter = np.cov(dry)
    scatter += (np.trace(scatter) / 100 + 1e-6) * np.eye(len(bands))
    fisher = np.linalg.solve(scatter, gap).astype(np.float32)

    def separated(weights: np.ndarray) -> int:
        return np.count_nonzero(weights @ bands[:, dark] < np.quantile(weights @ dry, UNLIKE_LAND))

    return fisher if separated(fisher) > 2 * separated(dryness) else dryness


def _permanent_level(before: np.ndarray, dark: np.ndarray) -> float | None:
    """Permanent water is dark after, and before was wetter than nearly all that stayed dry."""
    darkest, dim, ordinary = np.quantile(before[~dark], [UNLIKE_LAND, 0.05, 0.5])
    suspects = before <= darkest
    if dark[suspects].mean() <= 0.5:
        return None
    water = np.median(before[suspects & dark])
    return float(np.clip(water + SHORE * (ordinary - water), darkest, dim))
