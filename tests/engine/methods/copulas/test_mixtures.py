import numpy as np
import pytest
from scipy import special, stats

from comic_engine.methods.copulas.gaussian_mixture import GaussianMixture, fit_gaussian_mixture
from comic_engine.methods.copulas.measures import (
    kendall_tau,
    lower_tail_lead,
    tail_dependence,
    uniform_scores,
)
from comic_engine.methods.copulas.mixture import dominant_tail, fit_mixture

#: The scores of a translation that is a function of its input.
RANKS = np.arange(1, 2001) / 2001


def clayton_sample(rng, theta, count):
    """Marshall and Olkin's construction, which shares no formula with the density."""
    return (1 + rng.exponential(size=(2, count)) / rng.gamma(1 / theta, size=count)) ** (-1 / theta)


def gaussian_sample(rng, rho, count):
    return special.ndtr(rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], count).T)


@pytest.mark.parametrize("family", ["clayton", "survival_clayton"])
@pytest.mark.parametrize("sign", [1, -1])
def test_em_recovers_known_parameters(family, sign):
    rng = np.random.default_rng(0)
    tail = clayton_sample(rng, 6, 6000)
    u, v = np.hstack([gaussian_sample(rng, 0.5, 4000), tail if family == "clayton" else 1 - tail])
    v = v if sign > 0 else 1 - v
    fitted = fit_mixture(u, v, theta_max=20, tolerance=1e-7)
    assert (fitted.tail_family, np.sign(fitted.tau)) == (family, sign)
    assert fitted.rho == pytest.approx(0.5, abs=0.05)
    assert fitted.theta == pytest.approx(6, abs=0.6)
    assert fitted.gaussian_weight == pytest.approx(0.4, abs=0.05)
    assert fitted.log_density(u, v).mean() > 0.4


@pytest.mark.parametrize("family", ["clayton", "survival_clayton"])
def test_the_real_pair_chooses_the_tail_when_the_translation_cannot(family):
    u, v = clayton_sample(np.random.default_rng(1), 3, 2000)
    observed = (u, v) if family == "clayton" else (1 - u, 1 - v)
    fitted = fit_mixture(
        RANKS, RANKS, real_lead=lower_tail_lead(*observed), theta_max=20, tolerance=0.01
    )
    assert fitted.tail_family == family
    assert fitted.gaussian_weight < 1


def test_the_gaussian_stands_alone_when_no_tail_leads():
    u, v = clayton_sample(np.random.default_rng(1), 3, 2000)
    symmetric = np.r_[u, 1 - u], np.r_[v, 1 - v]
    fitted = fit_mixture(
        RANKS, RANKS, real_lead=lower_tail_lead(*symmetric), theta_max=20, tolerance=0.01
    )
    assert fitted.gaussian_weight == 1
    assert np.isfinite(fitted.log_density(u, v)).all()


def test_chance_does_not_choose_a_tail_where_the_two_are_equal():
    rng = np.random.default_rng(5)

    def lead(rho):
        return lower_tail_lead(*stats.rankdata(gaussian_sample(rng, rho, 1000), axis=1) / 1001)

    chosen = [dominant_tail(lead(0.995), lead(0.8)) for _ in range(100)]
    assert chosen.count(None) >= 99


def test_a_clear_tail_of_the_translation_comes_before_the_real_pairs():
    u, v = clayton_sample(np.random.default_rng(1), 3, 2000)
    fitted = fit_mixture(u, v, real_lead=-20, theta_max=20, tolerance=0.01)
    assert fitted.tail_family == "clayton"
    assert fitted.gaussian_weight < 0.5


def test_tau_and_tails_match_claytons_closed_forms():
    u, v = clayton_sample(np.random.default_rng(2), 2, 200_000)
    lower, upper = tail_dependence(u, v)
    assert kendall_tau(u, v) == pytest.approx(2 / (2 + 2), abs=0.01)
    assert lower == pytest.approx(2**-0.5, abs=0.08)
    assert upper < 0.05


def test_scores_are_mid_ranks_and_stay_inside_the_unit_interval():
    scores = uniform_scores(np.array([-9, 1, 2, 3, 9]), np.array([1, 2, 2, 3]))
    assert scores == pytest.approx([0.2, 0.2, 0.5, 0.8, 0.8])


def test_gaussian_mixture_density_matches_scipy():
    means = np.array([[0.0, 1], [3, -1]])
    covariances = np.array([[[1, 0.8], [0.8, 1]], [[2, -0.5], [-0.5, 0.5]]])
    points = np.random.default_rng(3).normal(size=(2, 5000)) * 2
    parts = [stats.multivariate_normal(m, c).pdf(points.T) for m, c in zip(means, covariances)]
    mixture = GaussianMixture(np.array([0.3, 0.7]), means, covariances)
    assert mixture.log_density(points) == pytest.approx(np.log(0.3 * parts[0] + 0.7 * parts[1]))


def test_gaussian_mixture_recovers_a_relation_that_is_not_monotone():
    rng = np.random.default_rng(4)
    means = np.array([[-4, 0], [0, 3], [4, 0]])
    points = (means[rng.integers(3, size=6000)] + rng.normal(0, 0.5, (6000, 2))).T
    fitted = fit_gaussian_mixture(points, 3, 1e-6)
    assert fitted.means[np.argsort(fitted.means[:, 0])] == pytest.approx(means, abs=0.1)
