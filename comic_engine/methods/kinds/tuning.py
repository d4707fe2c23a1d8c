"""The constants of learning from examples, which differ by what made the first map."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """One part of the kernel: how far an example carries to ground that looks alike."""

    weight: float
    #: In pixels, on a scene of the usual size. None for the whole scene.
    reach: float | None
    #: How unlike ground may look, in spreads of the scene's ground.
    looks: float
    #: How much it weakens on common ground, from 0 to 1.
    needs_rarity: float = 1
    #: The share of the weight that an example of no change has.
    if_unchanged: float = 1


@dataclass(frozen=True)
class Tuning:
    terms: tuple[Term, ...]
    #: The part of the kernel that moves all ground, as another threshold would.
    any_ground: float
    #: The margin at which the first map is sure, and the say of the margins around a place.
    sure_margin: float
    context_share: float
    #: How far past doubt an example moves its place: where the map was unsure, and where sure.
    past_doubt: tuple[float, float]
    slack: float
    #: In pixels.
    smoothing: float
    #: The part of the kernel that grows from a point up to the nearest edges.
    growth: float = 0
    #: How fast examples that overturn the first map make it count less. At 0, they are
    #: not tried on the whole scene at all, so nothing limits how much they overturn.
    distrust: float = 0
    #: How much further past doubt they go once it counts for nothing.
    further: float = 0


#: For the default method, whose margins are calibrated log-odds.
FOR_LOG_ODDS = Tuning(
    terms=(
        Term(1.3, None, 0.9, if_unchanged=0.55),
        Term(0.8, 220, 1.3, needs_rarity=0.4, if_unchanged=0.7),
        Term(0.65, 75, 2.5, needs_rarity=0, if_unchanged=0.85),
    ),
    any_ground=0.16,
    sure_margin=2,
    context_share=0.15,
    past_doubt=(0.15, 0.4),
    slack=0.15,
    smoothing=6,
    growth=0.9,
    distrust=0.25,
    further=0.4,
)
#: For all else. COMIC 0.2.0 learnt so, and the maps that it corrected must stay as they are.
FOR_OTHER_EVIDENCE = Tuning(
    terms=(Term(0.8, None, 0.8), Term(1.0, 30, 0.8, needs_rarity=0), Term(1.3, 100, 0.8)),
    any_ground=0.06,
    sure_margin=8,
    context_share=0.4,
    past_doubt=(0.45, 0.45),
    slack=0.05,
    smoothing=2,
)
