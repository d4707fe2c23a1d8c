"""Numbers as people read them."""

from __future__ import annotations


def hectares(value: float) -> str:
    """To a tenth, or whole from a thousand; a speck keeps two digits."""
    return f"{value:.2g} ha" if 0 < value < 0.1 else f"{value:,.{int(value < 1000)}f} ha"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def amount_text(pixels: int, area: float | None) -> str:
    """In hectares, where the grid has ground units."""
    return f"{pixels:,} pixels" if area is None else hectares(area)


def unobserved_text(pixels: int, area: float | None) -> str:
    """To follow a sentence; empty if all was observed."""
    return f" {amount_text(pixels, area)} not observed (cloud or shadow)." if pixels else ""
