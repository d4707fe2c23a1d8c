"""The `adaptive` models of format 2."""

from .detector import SecondAdaptive

__all__ = ["SecondAdaptive"]
