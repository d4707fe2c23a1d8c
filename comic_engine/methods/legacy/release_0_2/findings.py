"""What a fit measured about its own footing."""

from __future__ import annotations

from dataclasses import dataclass

from ....basics.storable import stored


@stored("findings")
@dataclass(frozen=True)
class Findings:
    #: Share of the target image that the translation explains on unchanged ground.
    explained_variance: float
    #: How far the most surprising ground stands out, in multiples of the usual error.
    contrast: float
    #: In the main change, from 0 to 1.
    belief: float
    #: 0 if the main change is scattered at random, and near 1 if it lies in broad patches.
    coherence: float
    #: Whether it shows in the after image, rather than in the before image.
    forward: bool
    #: Whether it shows in a colour image that was foretold from a plain one, such as radar.
    adds_colour: bool
    #: Whether it is mostly new water, told by its darkness.
    backed_by_water: bool
    #: Whether the after image shows water only as a dark colour.
    colour_only: bool
    #: Whether what stands out may just be something that only one of the sensors sees.
    wary: bool
    #: Whether the two images have like bands.
    like_sensors: bool
    #: For two images from one radar, the threshold in median differences.
    separation: float | None
    cloud_share: float
    #: Whether more ground is dark than chance would have it, and is somewhat surprising.
    water_suspected: bool = False
