"""The spot check: a stratified random sample of a map, and what its answers say of the map."""

from .findings import Findings, assess
from .task import run_spot_check

__all__ = ["Findings", "assess", "run_spot_check"]
