"""Every option of a detection, declared once for the dialog, Processing and the command line."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from .errors import InputError
from .option_values import KINDS

METHODS = ("adaptive", "published", "its", "c3d")

METHOD, INPUTS, AREA, OUTPUTS, PAPER, MACHINE = GROUPS = (
    "Method",
    "Inputs",
    "Area",
    "Outputs",
    "Published method",
    "Performance",
)
#: Filled in from the layers by the plugin, so it shows no field for them.
IMPLIED = "Implied"


@dataclass(frozen=True)
class Declaration:
    name: str
    default: Any
    kind: str
    group: str
    label: str
    help: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def parse(self, value: Any) -> Any:
        """The value in its stored form; a refusal if it is not a good one."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return self.default
        parser, expected = KINDS[self.kind]
        try:
            parsed = parser(value)
            if (not self.choices or parsed in self.choices) and (
                not self.limits or self.limits[0] <= parsed <= self.limits[1]
            ):
                return parsed
        except (TypeError, ValueError, OverflowError):
            pass
        if self.limits:
            expected += f" from {self.limits[0]:.10g} to {self.limits[1]:.10g}"
        if self.choices:
            expected += " " + ", ".join(self.choices)
        raise InputError(f"The option '{self.name}' cannot be {value!r}. Give {expected}.")


def _option(default: Any, kind: str, group: str, label: str, text: str, **extra: Any) -> Any:
    details = {"kind": kind, "group": group, "label": label, "help": text, **extra}
    return dataclasses.field(default=default, metadata=details)


def _bands(image: str) -> Any:
    text = f"Bands of the {image} image to use, such as 2-4,8. By default, COMIC chooses them."
    return _option(None, "bands", INPUTS, f"{image.title()} bands", text)


def _logarithm(image: str) -> Any:
    text = (
        f"Whether to take the logarithm of the {image} image. 'auto' does so for linear radar "
        "values (amplitude or power), and never for decibels."
    )
    label = f"{image.title()} logarithm"
    return _option("auto", "choice", INPUTS, label, text, choices=("auto", "yes", "no"))


def _nodata(image: str) -> Any:
    text = (
        f"NoData values of the {image} image, such as -9999 or 0,250:255, or nan for none. "
        "They replace the declared value, and COMIC looks for no other fill."
    )
    return _option(None, "ranges", INPUTS, f"{image.title()} NoData", text)


def _mask(image: str) -> Any:
    text = (
        f"A quality band of the {image} image, by name or number, and the values to leave out: "
        "such as QA=2,3 or 7=0:0.6 or state=bit0,bit2. It replaces the image's own cloud mask."
    )
    return _option(None, "band codes", INPUTS, f"{image.title()} mask", text)


def _crs(image: str) -> Any:
    text = f"CRS of the {image} image. It replaces the declared one."
    return _option(None, "text", IMPLIED, f"{image.title()} CRS", text)


def _name(image: str) -> Any:
    text = f"What the report calls the {image} image. By default, its file name."
    return _option(None, "text", IMPLIED, f"{image.title()} name", text)


# fmt: off
@dataclass(frozen=True)
class Options:
    """Options for `detect`, to be given by keyword. None leaves the choice to the engine."""

    method: str = _option(
        "adaptive", "choice", METHOD, "Method",
        "'adaptive' is the fastest and most accurate. 'published' follows the paper, and "
        "'its' and 'c3d' are the paper's baselines.", choices=METHODS)
    sensitivity: float = _option(
        0.0, "number", METHOD, "Sensitivity",
        "Moves the threshold: above 0 maps more change, below 0 less.", limits=(-5, 5))
    unchanged: str | None = _option(
        None, "region", METHOD, "Known unchanged ground",
        "Polygons, or the non-zero pixels of a raster, where nothing changed. "
        "It is never mapped as change, and the map learns from it.")
    translator: str = _option(
        "regression", "choice", METHOD, "Translator",
        "How 'adaptive' translates between the sensors. 'cyclegan' is slower and needs torch.",
        choices=("regression", "cyclegan"))
    model: str | None = _option(
        None, "file", METHOD, "Saved model",
        "The model.npz of an earlier run on the same two sensors. It is used instead of a new fit, "
        "and sets the method.")
    seed: int = _option(
        0, "integer", METHOD, "Seed",
        "The same inputs, options and seed give the same maps.", limits=(0, 2**31 - 1))

    pre_bands: tuple[int, ...] | None = _bands("before")
    post_bands: tuple[int, ...] | None = _bands("after")
    pre_log: str = _logarithm("before")
    post_log: str = _logarithm("after")
    pre_nodata: tuple[tuple[float, float], ...] | None = _nodata("before")
    post_nodata: tuple[tuple[float, float], ...] | None = _nodata("after")
    pre_crs: str | None = _crs("before")
    post_crs: str | None = _crs("after")
    pre_name: str | None = _name("before")
    post_name: str | None = _name("after")

    extent: tuple[float, ...] | None = _option(
        None, "box", AREA, "Extent", "Compare only inside this rectangle.")
    extent_crs: str | None = _option(
        None, "text", IMPLIED, "Extent CRS", "CRS of the extent. By default, the before image's.")
    area: str | None = _option(
        None, "polygons", AREA, "Area polygons", "Compare only inside these polygons.")
    exclude: str | None = _option(
        None, "region", AREA, "Exclusion mask",
        "What to leave out: polygons, the non-zero pixels of a raster, or the clouds of a quality "
        "band such as SCL or QA_PIXEL.")
    pixel_size: float | None = _option(
        None, "number", AREA, "Pixel size",
        "Output pixel size in metres (in map units without a CRS). By default, the coarser "
        "image's.", limits=(1e-6, 1e6))

    translated: bool = _option(
        False, "switch", OUTPUTS, "Translated image",
        "Also write one image as the other sensor would have seen it.")
    report: bool = _option(
        False, "switch", OUTPUTS, "HTML report", "Also write a self-contained report.")

    window: int | None = _option(
        None, "integer", PAPER, "Training window",
        "Side of the CycleGAN's training patches, in pixels. By default 32, or half of a "
        "smaller image.", limits=(16, 256))
    window_step: int | None = _option(
        None, "integer", PAPER, "Window step",
        "Step of the sliding window. By default, an eighth of it.", limits=(1, 256))
    training_steps: int = _option(
        300, "integer", PAPER, "Training steps",
        "Adversarial training steps of the CycleGAN.", limits=(1, 1_000_000))
    warmup_steps: int = _option(
        100, "integer", PAPER, "Warm-up steps",
        "Steps on co-located patches first, which prevent an inverted translation.",
        limits=(0, 1_000_000))
    cycle_weight: float = _option(
        10.0, "number", PAPER, "Cycle weight",
        "Weight of the cycle loss (the paper's beta).", limits=(0, 1000))
    components: int | None = _option(
        None, "integer", PAPER, "Principal components",
        "An image with more bands is reduced to this many. By default 3, or 4 for 'adaptive'.",
        limits=(1, 8))
    fit_superpixels: int | None = _option(
        None, "integer", PAPER, "Superpixels for fitting",
        "About how many cover the scene (the paper's N_S). By default, half as many as for "
        "testing.", limits=(50, 1_000_000_000))
    test_superpixels: int | None = _option(
        None, "integer", PAPER, "Superpixels for testing",
        "About how many cover the scene (the paper's N_Test). By default 2000, with their size "
        "held between 16 and 64 pixels.", limits=(50, 1_000_000_000))
    compactness: float = _option(
        0.2, "number", PAPER, "Compactness",
        "SLIC's compactness, for values from 0 to 1.", limits=(0.001, 100))
    theta_max: float = _option(
        20.0, "number", PAPER, "Largest theta",
        "Upper end of the search for the Clayton parameter.", limits=(0.1, 1000))
    em_tolerance: float = _option(
        0.01, "number", PAPER, "EM tolerance",
        "EM stops when the mean log-likelihood gains less than this.", limits=(1e-9, 1))
    alpha: float | None = _option(
        None, "number", PAPER, "Alpha",
        "Weight of the difference map in K-means. By default, the least at which the two "
        "clusters differ mostly in it.", limits=(1e-6, 1e6))

    threads: int | None = _option(
        None, "integer", MACHINE, "Threads",
        "How many parts of the scene are processed at once. By default, one for each core.",
        limits=(1, 1024))
    device: str = _option(
        "auto", "choice", MACHINE, "Device",
        "Where the CycleGAN trains. 'auto' takes CUDA or MPS when present, else the CPU.",
        choices=("auto", "cpu", "cuda", "mps"))
    scheduler: str | None = _option(
        None, "text", IMPLIED, "Dask scheduler",
        "Address of a Dask scheduler whose workers process the scene.")

    # Options are added at the end, so that those above keep their positions.
    target: str = _option(
        "any", "choice", METHOD, "Looking for",
        "'any' maps every kind of change. 'flood' maps only new water. 'fire' maps burnt areas. "
        "'vegetation' maps clearing, storm damage, landslides and debris flows.",
        choices=("any", "flood", "fire", "vegetation"))
    examples: str | None = _option(
        None, "examples", METHOD, "Examples",
        "Points or polygons with a field 'change': 1 or yes where the ground changed, 0 or no "
        "where it did not. The map learns from them.")
    cloud_mask: str = _option(
        "yes", "choice", INPUTS, "Use cloud masks",
        "Whether to leave out the cloud, shadow and snow that an image's own quality band marks.",
        choices=("yes", "no"))
    in_place: str = _option(
        "auto", "choice", INPUTS, "Image to keep in place",
        "The image that is not moved when the two are not aligned: 'pre' or 'post'. "
        "'both' moves neither.", choices=("auto", "pre", "post", "both"))
    clusters: int = _option(
        2, "integer", PAPER, "Clusters",
        "How many K-means clusters 'its' splits its difference map into.", limits=(2, 20))
    pre_mask: str | None = _mask("before")
    post_mask: str | None = _mask("after")
    exclude_values: str | None = _option(
        None, "codes", AREA, "Values to exclude",
        "The values of the exclusion raster to leave out, such as 2,3 or 0:0.6 or bit3. Give 0 "
        "for a mask in which 1 is clear and 0 is cloud.")

    def __post_init__(self) -> None:
        for option in DECLARATIONS:
            object.__setattr__(self, option.name, option.parse(getattr(self, option.name)))
# fmt: on


DECLARATIONS = tuple(
    Declaration(field.name, field.default, **field.metadata)
    for field in dataclasses.fields(Options)
)


def as_json(options: Options) -> dict[str, Any]:
    """Strict JSON that `Options(**...)` reads back. Ranges are text, as they may hold NaN."""
    values = dataclasses.asdict(options)
    for option in DECLARATIONS:
        if option.kind == "ranges" and values[option.name]:
            values[option.name] = ",".join(
                repr(low) if not low < high else f"{low!r}:{high!r}"
                for low, high in values[option.name]
            )
    return values
