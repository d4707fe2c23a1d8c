"""The parts of the adaptive method. The ablation benchmark takes them out one at a time."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """What a fit may use. Scoring never reads it: a part that is left out is not in the model."""

    both_directions: bool = True
    #: Whether an outline that only one image shows counts for that direction.
    outlines: bool = True
    #: Whether weak evidence flags less; otherwise each kind of change is believed in full.
    graded: bool = True
    #: Without the mixtures, the surprise is thresholded.
    mixtures: bool = True
    water: bool = True
    permanent_water: bool = True
    likeness: bool = True
    clouds: bool = True
    further_changes: bool = True
    lone_changes: bool = True
    sharp_edges: bool = True
