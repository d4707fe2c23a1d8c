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
#: Standard errors by which a tail must lead. The seed alone moves a lead by about one, and the
#: wrong tail loses the whole map, where the Gaussian alone loses far less.
CLEAR_LEAD = 3.0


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


def dominant_tail(translated_lead: float, real_lead: float) -> str | None:
    """The tail family, from `lower_tail_lead` of the translation and of real unchanged ground.

    The translation decides, as in (23), unless its tails tie. None if the real ones tie too.
    """
    for lead in (translated_lead, real_lead):
        if abs(lead) >= CLEAR_LEAD:
            return "clayton" if lead > 0 else "survival_clayton"
    return None


def fit_mixture(
    u: np.ndarray,
    v: np.ndarray,
    *,
    theta_max: float,
    tolerance: float,
    real_lead: float = 0.0,
) -> CopulaMixture:
    """Choose the form by (20) and (22), then estimate it by EM, (32) to (38).

    Without a `dominant_tail` the Gaussian has all the weight, and the family named has no effect.
    """
    tau, dominant = kendall_tau(u, v), dominant_tail(lower_tail_lead(u, v), real_lead)
    v = 1 - v if tau < 0 else v
    lower, upper = tail_dependence(u, v)
    family = dominant or "clayton"
    tail_log_density = TAIL_FAMILIES[family]

    # The grids of (35) and (36) never change, so their densities are computed once.
    rhos = np.arange(1, GRID_POINTS + 1) / (GRID_POINTS + 1)
    thetas = rhos * theta_max
    gaussian_grid = np.array([gaussian_log_density(u, v, rho) for rho in rhos])
    tail_grid = np.array([tail_log_density(u, v, theta) for theta in thetas])

    rho, theta, weight = 0.5, 0.5, 0.5 if dominant else 1.0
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
