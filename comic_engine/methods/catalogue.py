"""What each method needs. Shared code reads this, and never asks for a method's name.

Importing it imports no method, so the plugin can tell what to install.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..basics.packages import BASE, DASK, SKIMAGE, SKLEARN, TORCH, Package
from ..options import Options

if TYPE_CHECKING:
    from .interface import Learner


@dataclass(frozen=True)
class Method:
    #: Its detector, as "module:class" within this package.
    home: str
    #: Beyond NumPy, SciPy and GDAL, and beyond torch, which `trains` asks for.
    packages: tuple[Package, ...] = ()
    #: Whether fitting it trains a network.
    trains: Callable[[Options], bool] = lambda _: False
    #: The bands that it takes of each image by default, and the most that it can.
    components: int = 3
    most_components: int = 8
    #: Whether it also reads the bands in their own units.
    native_bands: bool = False
    #: Whether its evidence tells cloud and water, from which a map gets its classes.
    tells_covers: bool = False
    #: Whether its map comes from K-means, which weighs more than the threshold alone.
    clusters: bool = False
    #: Whether the images are brought into register for it.
    registers: bool = False
    #: The largest shift that 0.1.0 removed for it, by moving each image half way.
    first_halved_shift: int = 0
    #: Fitting takes about as long as scoring this many megapixels.
    fitting_cost: float = 20
    #: The options that its fit reads, beyond those that every method reads and `TRAINING`.
    settings: tuple[str, ...] = ()

    @property
    def detector(self) -> Learner:
        module, _, name = self.home.partition(":")
        found: Learner = getattr(importlib.import_module(f".{module}", __package__), name)
        return found

    def components_for(self, options: Options) -> int:
        return min(options.components or self.components, self.most_components)


TRAINING = ("window", "window_step", "training_steps", "warmup_steps", "cycle_weight", "device")
SEGMENTING = ("fit_superpixels", "test_superpixels", "compactness", "alpha")
#: Every method's fit reads these, and a saved model overrides them.
FITTING = ("seed", "components", "pre_log", "post_log")

CATALOGUE = {
    "adaptive": Method(
        "adaptive:Adaptive",
        trains=lambda options: options.translator == "cyclegan",
        components=4,
        native_bands=True,
        tells_covers=True,
        registers=True,
        first_halved_shift=8,
        fitting_cost=8,
        settings=("target", "translator"),
    ),
    "published": Method(
        "paper.published:Published",
        (SKIMAGE, SKLEARN),
        trains=lambda _: True,
        clusters=True,
        registers=True,
        settings=(*SEGMENTING, "theta_max", "em_tolerance"),
    ),
    "its": Method(
        "paper.its:Its",
        (SKIMAGE, SKLEARN),
        trains=lambda _: True,
        clusters=True,
        registers=True,
        settings=(*SEGMENTING, "clusters"),
    ),
    "c3d": Method("paper.c3d:C3d", most_components=1),
}


def needed_for(options: Options) -> list[Package]:
    """For a detection. A saved model may need more, which shows when it is opened."""
    method = CATALOGUE[options.method]
    needed = [*BASE, *method.packages]
    if method.trains(options) and not options.model:
        needed.append(TORCH)
    return [*needed, DASK] if options.scheduler else needed


def unused_options(options: Options) -> set[str]:
    """The names of the options that have no effect on a run with these."""
    method = CATALOGUE[options.method]
    unused = {name for other in CATALOGUE.values() for name in other.settings}
    unused |= {*TRAINING, *FITTING}
    if not options.model:
        unused -= {*FITTING, *method.settings, *(TRAINING if method.trains(options) else ())}
    return unused if method.registers else {*unused, "in_place"}


def import_detectors() -> None:
    """A saved model can only name classes that have been imported."""
    for method in CATALOGUE.values():
        _ = method.detector
    importlib.import_module(".legacy", __package__)
