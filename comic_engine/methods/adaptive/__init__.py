"""The default method."""

from .detector import Adaptive

__all__ = ["Adaptive"]
