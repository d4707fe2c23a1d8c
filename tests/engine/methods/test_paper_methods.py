import numpy as np
import pytest
import torch
from scipy import ndimage

import comic_engine
from comic_engine import Cancelled, InputError, Options
from comic_engine.formats.model import Model
from comic_engine.interfaces.tasks import run_task
from comic_engine.methods.copulas.measures import uniform_scores
from comic_engine.methods.paper import decision, its, published
from comic_engine.methods.paper.decision import two_stage_kmeans
from comic_engine.methods.paper.published import _fit_copulas
from comic_engine.methods.paper.segment_decision import segment_for_fitting
from comic_engine.methods.paper.superpixels import Segmenter
from comic_engine.methods.translation import train_generators
from comic_engine.methods.translation.trust import trusted_ground
from comic_engine.preparation.pair import Pair
from tests.support.scenes import (
    BRIEF_TRAINING,
    box,
    example,
    kappa,
    read,
    write,
    write_pair,
    write_polygon,
)


@pytest.fixture(scope="module")
def scene():
    return example(monotone=True)


@pytest.fixture(scope="module")
def pair(tmp_path_factory, scene):
    return write_pair(tmp_path_factory.mktemp("monotone"), scene)


@pytest.fixture(scope="module")
def runs(pair, tmp_path_factory):
    options = {"translated": True, "report": True, **BRIEF_TRAINING}
    return {
        method: comic_engine.detect(
            *pair, tmp_path_factory.mktemp(method), Options(method=method, **options)
        )
        for method in ("published", "its", "c3d")
    }


@pytest.mark.parametrize("method", ["published", "its", "c3d"])
def test_the_flood_has_more_evidence_than_the_rest(method, runs, scene):
    difference = read(runs[method].difference)
    assert np.median(difference[scene.changed]) > np.quantile(difference[~scene.changed], 0.85)
    assert kappa(read(runs[method].change), scene.changed) > 0.4


@pytest.mark.parametrize("method", ["published", "its", "c3d"])
def test_a_saved_model_repeats_its_run_and_explains_a_place(method, runs, detect):
    again = detect(model=runs[method].path("model"))
    assert again.record["method"] == method
    assert np.array_equal(read(again.difference), read(runs[method].difference))
    x, y, _, _ = box(100, 0, 0, 90)
    found = run_task("explain", {"folder": again.folder, "x": x + 5, "y": y - 5})
    assert found["evidence"] == read(again.difference)[90, 100]
    assert np.max(found["density"]) == 1


def test_published_records_a_copula_for_each_band_pair(runs):
    copulas = runs["published"].record["fit"]["copulas"]
    assert [(copula["pre_band"], copula["post_band"]) for copula in copulas] == [
        (0, 0),
        (1, 0),
        (2, 0),
    ]
    assert all(0 < copula["rho"] < 1 and 0 < copula["theta"] < 20 for copula in copulas)


@pytest.fixture
def trained(runs, monkeypatch):
    """Both methods are fitted afresh, but on the translation that is already trained."""
    generator = Model.load(runs["published"].path("model")).detector.generator
    for method in (published, its):
        monkeypatch.setattr(method, "train_generators", lambda *_: (generator, generator))


@pytest.fixture
def published_again(trained, detect):
    return lambda **options: detect(method="published", **options)


def test_the_recorded_alpha_repeats_the_map(runs, published_again):
    again = published_again(alpha=runs["published"].record["fit"]["alpha"])
    assert np.array_equal(read(again.change), read(runs["published"].change))


def test_an_alpha_on_the_scale_of_earlier_releases_still_maps_the_change(runs, published_again):
    again = published_again(alpha=runs["published"].record["fit"]["alpha"] / 255)
    assert kappa(read(again.change), read(runs["published"].change) == 1) > 0.9


def test_alpha_weighs_the_difference_against_8_bit_values(published_again, monkeypatch):
    clustered, centres = [], decision._centres
    monkeypatch.setattr(
        decision, "_centres", lambda *given: clustered.append(given[0]) or centres(*given)
    )
    result = published_again(alpha=50)
    spans = 255 * np.ptp(clustered[0], axis=0)
    assert spans[:-1] == pytest.approx(255, rel=0.5)
    assert spans[-1] == pytest.approx(50 * np.ptp(read(result.difference)), rel=1e-3)
    assert result.record["fit"]["alpha"] == pytest.approx(50)


def test_its_subtracts_the_same_translation_which_is_not_inverted(runs, scene):
    translated = read(runs["published"].path("translated"))
    assert np.array_equal(translated, read(runs["its"].path("translated")))
    assert np.corrcoef(translated[~scene.changed], scene.radar[0][~scene.changed])[0, 1] > 0.3


def test_translation_has_no_seams(runs):
    generator = Model.load(runs["published"].path("model")).detector.generator
    image, valid = np.random.default_rng(0).random((3, 40, 90), np.float32), np.ones((40, 90), bool)
    part = generator.apply(image[..., 30:], valid[:, 30:])
    assert part[..., 3:] == pytest.approx(generator.apply(image, valid)[..., 33:], abs=1e-5)


def test_many_bands_are_reduced_and_masks_honoured_before_training(tmp_path, scene, detect):
    stack = np.concatenate([scene.optical, scene.optical[::-1] // 2 + scene.optical // 3])
    stack[:, 60:90, :50] = 0
    pre = write(tmp_path / "six.tif", stack, nodata=0)
    result = detect(pre, method="published", training_steps=1, warmup_steps=1, test_superpixels=400)
    assert result.record["inputs"]["pre"]["bands"] == ["component 1", "component 2", "component 3"]
    assert np.array_equal(np.isnan(read(result.difference)), stack[0] == 0)
    assert 100 < len(np.unique(read(result.difference))) < 700


def test_an_absent_device_is_refused(detect):
    absent = "mps" if torch.cuda.is_available() else "cuda"
    with pytest.raises(InputError, match="not available"):
        detect(method="published", device=absent)


def test_c3d_fits_on_the_known_unchanged_ground(runs, detect, tmp_path):
    guided = detect(
        method="c3d", unchanged=write_polygon(tmp_path / "u.gpkg", box(130, 0, 192, 80))
    )
    assert guided.record["fit"]["copulas"] != runs["c3d"].record["fit"]["copulas"]


def test_co_segmentation_follows_the_edges_of_both_images():
    rows, columns = np.indices((90, 90))
    first, second = (rows > 37)[None].astype(np.float32), (columns > 52)[None].astype(np.float32)
    superpixels = Segmenter(60, 0.2).segment(first, second, np.ones((90, 90), bool))
    means = superpixels.means(np.concatenate([first, second]))
    assert np.minimum(means, 1 - means).mean() < 0.02


def test_superpixels_agree_between_windows():
    noise = np.random.default_rng(0).random((2, 1, 120, 300), np.float32)
    first, second = ndimage.gaussian_filter(noise, (0, 0, 2, 2)) * 4 - 1.5
    segmenter, valid = Segmenter(50, 0.2), np.ones((120, 300), bool)
    whole = segmenter.segment(first, second, valid)
    part = segmenter.segment(first[..., 77:], second[..., 77:], valid[:, 77:], (0, 77))
    expected = whole.paint(whole.means(first)[0])[:, 77 + segmenter.halo :]
    assert (
        np.isclose(part.paint(part.means(first[..., 77:])[0])[:, segmenter.halo :], expected).mean()
        > 0.99
    )


def test_two_stage_kmeans_picks_the_cluster_of_high_difference():
    rng = np.random.default_rng(0)
    features, changed = rng.random((2, 1000)), np.arange(1000) < 100
    difference = rng.normal(10 * changed, 1)
    boundary = two_stage_kmeans(features, difference, alpha=None, seed=0)
    assert np.array_equal(difference + boundary.offset(features) > boundary.threshold, changed)


def three_levels():
    """Unchanged ground, translation errors, and change."""
    rng = np.random.default_rng(0)
    level = np.repeat([0, 4, 8], [600, 330, 70])
    return rng.random((2, 1000)), rng.normal(level, 0.4), level


@pytest.mark.parametrize(("clusters", "least"), [(2, 4), (3, 8), (4, 8)])
def test_more_clusters_set_translation_errors_apart_from_change(clusters, least):
    features, difference, level = three_levels()
    border = two_stage_kmeans(features, difference, alpha=5, seed=0, clusters=clusters)
    changed = difference + border.offset(features) > border.threshold
    assert np.array_equal(changed, level >= least)


def test_a_cluster_beyond_the_changed_one_is_changed_too():
    features, difference, level = three_levels()
    difference[-15:] += 4
    border = two_stage_kmeans(features, difference, alpha=5, seed=0, clusters=4)
    assert np.array_equal(difference + border.offset(features) > border.threshold, level == 8)


def test_more_clusters_than_distinct_superpixels_still_decide():
    difference = np.repeat([0.0, 1.0], [40, 10])
    border = two_stage_kmeans(difference[None], difference, alpha=None, seed=0, clusters=20)
    changed = difference + border.offset(difference[None]) > border.threshold
    assert np.array_equal(changed, difference == 1)


def test_its_takes_a_number_of_clusters_and_saves_it(runs, trained, detect, tmp_path, pair):
    four = detect(method="its", clusters=4)
    assert 0 < read(four.change).sum() < read(runs["its"].change).sum()
    again = comic_engine.detect(*pair, tmp_path / "again", Options(model=four.path("model")))
    assert np.array_equal(read(again.change), read(four.change))


def test_a_given_number_of_superpixels_is_about_met():
    noise = np.random.default_rng(0).random((1, 200, 200), np.float32)
    image = ndimage.gaussian_filter(noise, (0, 3, 3)) * 4 - 1.5
    sample = Pair(image, image, np.ones((200, 200), bool))
    superpixels = segment_for_fitting(sample, image, Options(fit_superpixels=400))
    assert superpixels.labels.max() == pytest.approx(400, rel=0.15)


def test_trusted_ground_drops_change_and_keeps_rare_cover_that_is_not_yet_learnt():
    rng = np.random.default_rng(0)
    source, valid = np.full((1, 120, 120), 0.7, np.float32), np.ones((120, 120), bool)
    lake, flood = np.s_[..., :30, :30], np.s_[..., 80:, 70:]
    source[lake], valid[50:60] = 0.1, False
    target = source + rng.normal(0, 0.05, source.shape).astype(np.float32)
    target[flood] = 0.1
    trusted = trusted_ground(source, target, np.full_like(source, 0.7), valid)
    assert not trusted[flood].any() and not trusted[~valid].any()
    assert trusted[lake].mean() > 0.4


def test_training_reports_progress_and_stops_when_cancelled():
    image = np.random.default_rng(0).random((1, 40, 40), np.float32)
    shares = []

    def report(share):
        shares.append(share)
        if share >= 0.5:
            raise Cancelled("Cancelled.")

    options = Options(warmup_steps=2, training_steps=8)
    with pytest.raises(Cancelled):
        train_generators(Pair(image, image, np.ones((40, 40), bool)), options, report)
    assert shares == pytest.approx(np.arange(6) / 10)


def test_real_unchanged_values_beyond_a_narrow_translation_do_not_rank_as_extremes():
    pre = np.random.default_rng(0).random((1, 500))
    copulas = _fit_copulas(pre, 0.25 + pre / 2, (pre, pre), Options(), lambda _: None)
    assert 0.05 < uniform_scores(np.array([0.2]), copulas.post[0]) < 0.15
