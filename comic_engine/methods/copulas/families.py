"""Bivariate copula families. Arguments lie strictly inside (0, 1); densities are logarithms."""

from __future__ import annotations

import numpy as np
from scipy import special


def gaussian_log_density(u: np.ndarray, v: np.ndarray, rho: float) -> np.ndarray:
    """Equation (28)."""
    a, b = special.ndtri(u), special.ndtri(v)
    spread = 1 - rho**2
    return -0.5 * np.log(spread) - (rho**2 * (a**2 + b**2) - 2 * rho * a * b) / (2 * spread)


def clayton_log_density(u: np.ndarray, v: np.ndarray, theta: float) -> np.ndarray:
    """Equation (29)."""
    log_u, log_v = np.log(u), np.log(v)
    # log(u^-θ + v^-θ - 1), without forming the powers, which overflow.
    log_powers = np.logaddexp(-theta * log_u, -theta * log_v)
    log_sum = log_powers + np.log1p(-np.exp(-log_powers))
    return np.log1p(theta) - (1 + theta) * (log_u + log_v) - (1 / theta + 2) * log_sum


def survival_clayton_log_density(u: np.ndarray, v: np.ndarray, theta: float) -> np.ndarray:
    """The derivative of (26). The paper's (30) misprints it, with u in place of 1 - u."""
    return clayton_log_density(1 - u, 1 - v, theta)


def amh_log_density(u: np.ndarray, v: np.ndarray, theta: float) -> np.ndarray:
    """Ali-Mikhail-Haq: the density of uv / (1 - θ(1 - u)(1 - v)), for θ in [-1, 1)."""
    both = (1 - u) * (1 - v)
    numerator = 1 + theta * ((1 + u) * (1 + v) - 3) + theta**2 * both
    return np.log(numerator) - 3 * np.log1p(-theta * both)
