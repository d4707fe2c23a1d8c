"""The runs in the project: their layers, their corrections, and which one is being worked on."""

from .finding import layer_of

__all__ = ["layer_of"]
