"""What stands in for scikit-learn and scikit-image gives their answers."""

import numpy as np
import pytest
from skimage.filters import threshold_otsu
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture

from comic_engine.basics.clustering import kmeans, nearest_centre, otsu_threshold, principal_axes
from comic_engine.methods.copulas.gaussian_mixture import fit_gaussian_mixture


@pytest.fixture(params=range(3))
def points(request):
    rng = np.random.default_rng(request.param)
    blobs = [rng.normal(size=(4, 4)) @ rng.normal(size=(4, 500)) for _ in range(3)]
    return np.hstack([blob + rng.normal(0, 6, (4, 1)) for blob in blobs])


def test_kmeans_fits_as_closely_as_scikit_learns(points):
    centres, error = kmeans(points, 8, starts=3)
    theirs = KMeans(8, n_init=3, random_state=0).fit(points.T)
    assert error == pytest.approx(theirs.inertia_ / points.shape[1], rel=0.05)
    assert np.array_equal(nearest_centre(points, theirs.cluster_centers_), theirs.labels_)
    assert len(centres) == 8


def test_kmeans_finds_no_more_centres_than_there_are_distinct_points():
    centres, error = kmeans(np.tile([[1.0, 5.0]], 20), 6)
    assert (sorted(centres[:, 0]), error) == ([1, 5], 0)


def test_otsus_threshold_is_scikit_images(points):
    assert otsu_threshold(points[0]) == pytest.approx(threshold_otsu(points[0]))
    assert otsu_threshold(np.full(9, 3.0)) == 3


def test_principal_axes_are_scikit_learns(points):
    agreement = principal_axes(points, 3) @ PCA(3).fit(points.T).components_.T
    assert np.abs(agreement) == pytest.approx(np.eye(3), abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_an_em_step_is_scikit_learns(points):
    start = fit_gaussian_mixture(points, 3, 0.01, iterations=1)
    ours = fit_gaussian_mixture(points, 3, 0.01, iterations=2)
    theirs = GaussianMixture(
        3,
        reg_covar=0.01,
        max_iter=1,
        tol=0,
        weights_init=start.weights,
        means_init=start.means,
        precisions_init=np.linalg.inv(start.covariances),
    ).fit(points.T)
    assert ours.covariances == pytest.approx(theirs.covariances_, abs=5e-3)
    assert ours.log_density(points) == pytest.approx(theirs.score_samples(points.T), abs=5e-3)
