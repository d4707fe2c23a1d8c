"""The detection methods, by name."""

from __future__ import annotations

from .adaptive import Adaptive
from .c3d import C3d
from .interface import Detector
from .its import Its
from .published import Published

DETECTORS: dict[str, type[Detector]] = {
    "adaptive": Adaptive,
    "published": Published,
    "its": Its,
    "c3d": C3d,
}
