"""The codings of COMIC 0.2.0, which its models were fitted under. They must never change."""

from __future__ import annotations

from functools import partial

import numpy as np

from .quality_codings import Coding, above, among, any_bit, is_landsat_quality, is_scene_classes

UDM2_HIDING = (2, 4, 5)
# fmt: off
CODINGS = (
    Coding("SCL", r"\bscl\b|scene ?class", partial(among, (3, 8, 9, 10)),
           lambda v: 1 < v.max() <= 11, is_scene_classes),
    Coding("QA_PIXEL", r"\bqa ?pixel\b", any_bit(1, 2, 3, 4), lambda v: v.max() > 255,
           is_landsat_quality),
    Coding("QA60", r"\bqa ?60\b", any_bit(10, 11), lambda v: not (v & ~0xC00).any(),
           lambda v: (v == 1024).any()),
    Coding("Fmask", r"\bfmask\b", any_bit(1, 2, 3), lambda v: (v[v < 255] >= 64).any()),
    Coding("cloud flags",
           r"^(clouds?( ?(mask|shadows?))?|clm|shadow|(msk classi )?(opaque|cirrus)( clouds)?"
           r"|haze heavy|heavy haze|q[356])$",
           partial(above, 0), lambda v: len(np.unique(v[v > 0])) <= 1),
    Coding("cloud probability", r"^cld$|\bcldprb\b|cloud prob", partial(above, 50),
           lambda v: 1 < v.max() <= 100),
)
# fmt: on
