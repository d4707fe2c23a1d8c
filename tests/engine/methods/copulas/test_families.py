"""Each density against its distribution function, written here from the definitions."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from comic_engine.methods.copulas import families


def gaussian(u, v, rho):
    # Plackett's identity: the derivative of the normal distribution in rho is its density.
    point = special.ndtri([u, v])
    density = lambda r: stats.multivariate_normal.pdf(point, cov=[[1, r], [r, 1]])  # noqa: E731
    return u * v + integrate.quad(density, 0, rho, epsabs=1e-13)[0]


def clayton(u, v, theta):
    return (u**-theta + v**-theta - 1) ** (-1 / theta)


def survival_clayton(u, v, theta):
    return u + v - 1 + clayton(1 - u, 1 - v, theta)


def amh(u, v, theta):
    return u * v / (1 - theta * (1 - u) * (1 - v))


CASES = [
    (families.gaussian_log_density, gaussian, 0.3),
    (families.gaussian_log_density, gaussian, 0.9),
    (families.clayton_log_density, clayton, 0.5),
    (families.clayton_log_density, clayton, 4),
    (families.survival_clayton_log_density, survival_clayton, 0.5),
    (families.survival_clayton_log_density, survival_clayton, 4),
    (families.amh_log_density, amh, -0.8),
    (families.amh_log_density, amh, 0.9),
]


@pytest.mark.parametrize(("log_density", "_", "parameter"), CASES)
def test_density_integrates_to_one(log_density, _, parameter):
    # Normal scores put the points where the density changes fastest.
    scores, step = np.linspace(-6, 6, 1201, retstep=True)
    u, weights = special.ndtr(scores), stats.norm.pdf(scores) * step
    assert weights @ np.exp(log_density(u[:, None], u, parameter)) @ weights == pytest.approx(
        1, abs=2e-3
    )


@pytest.mark.parametrize(("log_density", "distribution", "parameter"), CASES)
def test_density_is_the_derivative_of_the_distribution(log_density, distribution, parameter):
    def at(u, v):
        return distribution(u, v, parameter)

    h = 1e-3
    for u, v in [(0.2, 0.3), (0.5, 0.5), (0.85, 0.6), (0.3, 0.7)]:
        slope = (at(u + h, v + h) - at(u + h, v - h) - at(u - h, v + h) + at(u - h, v - h)) / (
            2 * h
        ) ** 2
        assert np.exp(log_density(np.array(u), np.array(v), parameter)) == pytest.approx(
            slope, rel=2e-3
        )


def test_clayton_does_not_overflow_in_the_corners():
    corners = np.array([1e-9, 1 - 1e-9])
    assert np.isfinite(families.clayton_log_density(corners[:, None], corners, 500)).all()
