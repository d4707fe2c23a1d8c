"""The packages that jobs can need, and whether this interpreter has them."""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata

from ..errors import MissingPackages

GDAL_REMEDY = (
    "GDAL's Python bindings are missing. On Debian or Ubuntu, run 'apt install python3-gdal' and "
    "use a venv made by '/usr/bin/python3 -m venv --system-site-packages'; elsewhere, run "
    "'conda install -c conda-forge gdal'."
)


@dataclass(frozen=True)
class Package:
    module: str
    name: str
    oldest: str
    #: On disk once installed, with what it brings along besides NumPy and SciPy.
    megabytes: int


NUMPY = Package("numpy", "numpy", "1.20", 65)
SCIPY = Package("scipy", "scipy", "1.5", 150)
SKIMAGE = Package("skimage", "scikit-image", "0.19", 80)
SKLEARN = Package("sklearn", "scikit-learn", "1.0", 60)
TORCH = Package("torch", "torch", "2.0", 890 if sys.platform == "linux" else 700)
DASK = Package("distributed", "distributed", "2022.1", 40)
PACKAGES = (NUMPY, SCIPY, SKIMAGE, SKLEARN, TORCH, DASK)
#: What every job needs.
BASE = (NUMPY, SCIPY)


def missing(packages: Iterable[Package]) -> list[Package]:
    """Those that are absent or too old. Nothing is imported to find out."""
    return [
        package
        for package in packages
        if importlib.util.find_spec(package.module) is None
        or _numbers(version_of(package) or package.oldest) < _numbers(package.oldest)
    ]


def require(packages: Iterable[Package]) -> None:
    if importlib.util.find_spec("osgeo") is None:
        raise MissingPackages(GDAL_REMEDY)
    names = [package.name for package in missing(packages)]
    if names:
        raise MissingPackages(
            f"This job needs {', '.join(names)}, which the Python in {sys.executable} lacks. "
            "In QGIS, choose the method in the COMIC dialog and press Install; elsewhere, run "
            f"'pip install -U {' '.join(names)}'."
        )


def version_of(package: Package) -> str | None:
    try:
        return metadata.version(package.name)
    except metadata.PackageNotFoundError:
        return None


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".")[:2] if part.isdigit()]
