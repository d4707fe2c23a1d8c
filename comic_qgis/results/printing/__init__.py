"""A run on one page: an ordinary print layout of QGIS, and its PDF."""

from .page import PAPERS, add_layout, export_pdf

__all__ = ["PAPERS", "add_layout", "export_pdf"]
