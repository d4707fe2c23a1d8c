"""Model-labelling the change in pairs of one sensor that have no event and no reference.

Such pairs show new buildings and roads. Called unchanged, they teach a network that only planted
change counts. One that has seen generated ground alone has not learnt that, so it marks them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import torch
from scipy import ndimage

from comic_engine.methods.adaptive.channels import MAPS, NUMBERS

from .batches import UNCHANGED
from .dataset import STEP, Stored
from .network import Network

#: On the scale of the evidence, twice the usual residual.
LEAST_RESIDUAL = 1.2


def with_unmarked_change(teacher: Network, episode: Stored) -> Stored:
    record = episode.record
    if record["group"] != UNCHANGED or not record["numbers"][NUMBERS.index("comparable")]:
        return episode
    maps, detail, cells, numbers = (
        torch.from_numpy(np.array([record[name]]))
        for name in ("maps", "detail", "classes", "numbers")
    )
    with torch.no_grad():
        odds = teacher(maps * STEP, detail * STEP, cells.long(), numbers)[0][0].numpy()
    residual = record["maps"][..., [MAPS.index("pooled_residual", side) for side in (0, 1)]]
    strays = ndimage.maximum_filter(residual.max(axis=-1), 3) > LEAST_RESIDUAL / STEP
    return replace(episode, unmarked=(odds > 0) & strays.repeat(2, axis=0).repeat(2, axis=1))
