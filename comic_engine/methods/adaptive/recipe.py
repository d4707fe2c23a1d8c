"""The constants of the adaptive method. The ablation benchmark varies them one at a time."""

from __future__ import annotations

from dataclasses import dataclass

from ...storage import stored


@stored("adaptive_recipe")
@dataclass(frozen=True)
class Recipe:
    """Saved with each model, so that a model scores the same when the defaults move on."""

    #: Gaussian scales, in pixels, at which one image is translated into the other.
    translation_scales: tuple[int, ...] = (1, 4)
    #: Weight of texture beside the bands; 0 leaves it out everywhere.
    texture: float = 2.0
    #: Fits of the translation. Each after the first leaves out the likely changes.
    refits: int = 4
    kept_share: float = 0.75
    both_directions: bool = True
    #: Scale, in pixels, over which the surprise is pooled.
    pooling: float = 3.0
    #: Scales of the features that the mixtures describe.
    mixture_scales: tuple[int, ...] = (1, 8)
    unchanged_components: int = 4
    changed_components: int = 2
    #: Rounds of fitting the mixtures and testing; 0 thresholds the surprise alone.
    rounds: int = 2
    #: False keeps only the copula term of the ratio, equation (42).
    marginals: bool = True
    #: Most that the surprise adds to or takes from the log-odds.
    anchor: float = 4.0
    smoothing: float = 2.0
    sharpen_edges: bool = True
    #: Surprise that a class of changes must typically reach to count as significant.
    significance: float = 2.2
    white: float = 0.85
    lin: float = 0.0003
    centres: int = 32
    cap: float = 0.99
    gap: float = 0.5
    floor: float = 0.03
    sure: float = 2.0
    bias: float = 0.0
    xm: int = 0
    eps: float = 0.02
    effect: float = 0.15
    least: float = 2.0
    benefit: float = 1.0
    ctx: float = 0.0
    stack: float = 1.0
    renorm: int = 1
    hetero: float = 0.0
    hmin: float = 1.0
