"""Settings for a process that the engine has to itself."""

import os
import warnings


def prepare_process() -> None:
    """Call before NumPy is imported."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    # The engine works with GDAL's exceptions on or off, so it has no need to choose.
    warnings.filterwarnings("ignore", "Neither .*UseExceptions", FutureWarning)
