"""The paper's mixture of a Gaussian and a Clayton or survival Clayton copula, and its EM."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.storable import stored
from .families import clayton_log_density, gaussian_log_density, survival_clayton_log_density
from .measures import kendall_tau, lower_tail_lead, tail_dependence

TAIL_FAMILIES = {"clayton": clayton_log_density, "survival_clayton": survival_clayton_log_density}
GRID_POINTS = 99
MAX_ITERATIONS = 500


@stored("copula_mixture")
@dataclass(frozen=True)
class CopulaMixture:
    """Equation (27), with the measures that chose its form."""

    tau: float
    lower_tail: float
    upper_tail: float
    tail_family: str
    rho: float
    theta: float
    gaussian_weight: float

    def log_density(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The density at unflipped scores, equation (21)."""
        v = 1 - v if self.tau < 0 else v
        gaussian = gaussian_log_density(u, v, self.rho)
        tail = TAIL_FAMILIES[self.tail_family](u, v, self.theta)
        return _blend(gaussian, tail, self.gaussian_weight)


def fit_mixture(
    u: np.ndarray,
    v: np.ndarray,
    *,
    theta_max: float,
    tolerance: float,
    real_lead: float | None = None,
) -> CopulaMixture:
    """Choose the form by (20) and (22), then estimate it by EM, (32) to (38).

    `real_lead` is the `lower_tail_lead` of the real images on unchanged ground. It chooses the
    tail when the translation's two are alike. If it too is slight, the Gaussian stands alone.
    """
    tau, lead, symmetric = kendall_tau(u, v), lower_tail_lead(u, v), False
    v = 1 - v if tau < 0 else v
    lower, upper = tail_dependence(u, v)
    if real_lead is not None and abs(lead) < 2:
        lead, symmetric = real_lead, abs(real_lead) < 1
    family = "clayton" if lead > 0 else "survival_clayton"
    tail_log_density = TAIL_FAMILIES[family]

    # The grids of (35) and (36) never change, so their densities are computed once.
    rhos = np.arange(1, GRID_POINTS + 1) / (GRID_POINTS + 1)
    thetas = rhos * theta_max
    gaussian_grid = np.array([gaussian_log_density(u, v, rho) for rho in rhos])
    tail_grid = np.array([tail_log_density(u, v, theta) for theta in thetas])

    rho, theta, weight = 0.5, 0.5, 1.0 if symmetric else 0.5
    gaussian = gaussian_log_density(u, v, rho)
    mixed = _blend(gaussian, tail_log_density(u, v, theta), weight)
    for _ in range(MAX_ITERATIONS):
        responsibility = np.minimum(weight * np.exp(gaussian - mixed), 1)
        weight = float(responsibility.mean())
        best_rho = np.argmax(gaussian_grid @ responsibility)
        best_theta = np.argmax(tail_grid @ (1 - responsibility))
        rho, theta = float(rhos[best_rho]), float(thetas[best_theta])
        gaussian, previous = gaussian_grid[best_rho], mixed.mean()
        mixed = _blend(gaussian, tail_grid[best_theta], weight)
        if abs(mixed.mean() - previous) < tolerance:
            break
    return CopulaMixture(tau, lower, upper, family, rho, theta, weight)


def _blend(gaussian: np.ndarray, tail: np.ndarray, weight: float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.logaddexp(np.log(weight) + gaussian, np.log1p(-weight) + tail)
