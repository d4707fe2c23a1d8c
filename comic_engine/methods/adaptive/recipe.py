"""The parts of the adaptive method. The ablation benchmark takes them out one at a time."""

from __future__ import annotations

from dataclasses import dataclass

from ...basics.storable import stored


@stored("adaptive_recipe")
@dataclass(frozen=True)
class Recipe:
    """Saved with each model, so that a model scores the same when the defaults move on."""

    #: Gaussian scales, in pixels, at which the images are described. The first must be 1.
    scales: tuple[int, ...] = (1, 4)
    #: Weight of texture beside the bands; 0 leaves it out.
    texture: float = 2.0
    #: Share of the scene that each refit of the translation keeps, as the least changed.
    kept_share: float = 0.7
    #: Whether a kind of ground keeps its weight in the translation however much is trimmed.
    keep_rare_ground: bool = True
    both_directions: bool = True
    #: Scale, in pixels, over which the surprise is pooled.
    pooling: float = 2.5
    #: Contrast of the surprise below which a scene holds no significant change.
    significance: float = 3.0
    #: Rounds of fitting the mixtures and testing; 0 thresholds the surprise alone.
    rounds: int = 2
    unchanged_components: int = 6
    changed_components: int = 2
    #: False keeps only the copula term of the ratio, equation (42).
    marginals: bool = True
    #: A place with less than this share of the changes' starting surprise is never changed.
    veto: float = 0.6
    #: The least surprise that counts as change without a class of similar changes to back it.
    lone_surprise: float = 5.0
    sharpen_edges: bool = True
