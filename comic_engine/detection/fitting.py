"""From a scene to a model, with its kinds of change and its reliability."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..formats.model import Model
from ..methods.catalogue import CATALOGUE
from ..methods.grading import reliability_of
from ..options import Options
from ..preparation.pair import Pair
from ..preparation.sampling import Scaling, choose_sites, fit_scaling, read_sample
from ..progress import Monitor, Report, part
from ..rasters.scene import Scene
from .sorting import with_sorter


def draw_sample(
    scene: Scene, options: Options, saved: Model | None, report: Report
) -> tuple[Scaling, Pair]:
    if saved is not None:
        saved.check_bands(scene)
    sites = choose_sites(scene, part(report, 0, 0.3))
    if saved is not None:
        scaling = saved.scaling
    else:
        method = CATALOGUE[options.method]
        components = method.components_for(options)
        scaling = fit_scaling(scene, sites, options, components, part(report, 0.3, 0.6))
        scaling = replace(scaling, native=method.native_bands)
    # Every map is graded by the default method, which reads the native bands.
    sample = read_sample(scene, sites, replace(scaling, native=True), part(report, 0.6, 1))
    if saved is not None:
        _check_units(sample)
    return scaling, sample


def fit_model(
    scene: Scene, options: Options, saved: Model | None, monitor: Monitor, until: float
) -> Model:
    stage = monitor.stage("Sampling the scene", until / 5)
    with stage as report, scene.pre.remembering(), scene.post.remembering():
        scaling, sample = draw_sample(scene, options, saved, report)
    model = saved
    if model is None:
        method = CATALOGUE[options.method]
        needs_torch = method.trains(options)
        name = "Training the translation" if needs_torch else "Fitting the model"
        with monitor.stage(name, 0.9 * until) as report:
            detector = method.detector.fit(sample, options, report)
        model = Model(options.method, scaling, detector, needs_torch)
    with monitor.stage("Combining the evidence", until) as report:
        detector = model.detector
        evidence = detector.score(sample, part(report, 0, 0.3))
        reliability = reliability_of(detector, sample, evidence, options, part(report, 0.3, 0.8))
        return with_sorter(replace(model, reliability=reliability), sample, evidence, options)


def _check_units(sample: Pair) -> None:
    """A saved model's scaling only suits values in the units that it was fitted on."""
    for name, image in (("before", sample.pre), ("after", sample.post)):
        values = image[0][sample.valid]
        low, high = np.percentile(values, [1, 99])
        if high - low < 0.02 or low > 1.2 or high < -0.2:
            raise InputError(
                f"The {name} image's values are very different from those that the saved model was "
                "fitted on. Use the same sensors and units, or run without the model."
            )
