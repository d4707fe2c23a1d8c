"""The default method: evidence that is fitted on the scene, weighed by a network trained once."""

from .detector import Adaptive

__all__ = ["Adaptive"]
