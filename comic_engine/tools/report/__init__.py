"""The self-contained HTML report of a run."""

from .page import render_page

__all__ = ["render_page"]
