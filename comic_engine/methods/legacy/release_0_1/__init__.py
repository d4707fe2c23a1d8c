"""The `adaptive` models of format 1."""

from .detector import FirstAdaptive

__all__ = ["FirstAdaptive"]
