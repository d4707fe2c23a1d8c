"""Settings for a process that the engine has to itself."""

import ctypes
import os
import sys
import warnings

#: Parameters of glibc's `mallopt`.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8


def prepare_process() -> None:
    """Call before NumPy is imported."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    # The engine works with GDAL's exceptions on or off, so it has no need to choose.
    warnings.filterwarnings("ignore", "Neither .*UseExceptions", FutureWarning)
    # Keep freed memory, in one pool for all threads: asking for it anew in each window is slow.
    _call_allocator("mallopt", M_TRIM_THRESHOLD, 2**30)
    for size in (2**25, 2**30):  # Before 2.35, glibc refuses the second.
        _call_allocator("mallopt", M_MMAP_THRESHOLD, size)
    _call_allocator("mallopt", M_ARENA_MAX, 1)


def release_memory() -> None:
    """Hand back what was kept, before the process goes idle."""
    _call_allocator("malloc_trim", 0)


def _call_allocator(function: str, *arguments: int) -> None:
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), function):
        getattr(library, function)(*arguments)
