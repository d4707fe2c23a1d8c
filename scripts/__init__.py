"""Packaging and the demo."""
