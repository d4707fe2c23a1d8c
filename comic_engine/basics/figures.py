"""Numbers as people read them."""

from __future__ import annotations


def hectares(value: float) -> str:
    """To a tenth; a speck keeps two digits."""
    return f"{value:.2g} ha" if 0 < value < 0.1 else f"{value:,.1f} ha"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def amount_text(pixels: int, area: float | None) -> str:
    """In hectares, where the grid has ground units."""
    return f"{pixels:,} pixels" if area is None else hectares(area)
