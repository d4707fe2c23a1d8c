"""What scores the `adaptive` models of format 1. It fits nothing, and must not change."""

from .detector import FirstAdaptive

__all__ = ["FirstAdaptive"]
