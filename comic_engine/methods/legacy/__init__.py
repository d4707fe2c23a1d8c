"""What scores the default method's models of earlier releases. It fits nothing, and must not
change. Nothing imports it but the catalogue, which makes its classes known to saved models.
"""

from . import release_0_1, release_0_2

__all__ = ["release_0_1", "release_0_2"]
