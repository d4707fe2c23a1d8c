"""The self-contained HTML report of a run."""

from .page import render_report

__all__ = ["render_report"]
