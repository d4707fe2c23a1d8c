"""What a run's map affects: buildings, roads, parcels, people or land cover, also by zone.

`features`, `zones` and `raster_values` read the user's layers once. `coverage` turns their shapes
into the pixels that they cover, which no correction changes. `assessment` lays that over the
current map and `totals` adds it up, at first and after each correction.
"""

from .assessment import follow_map
from .task import run_impact

__all__ = ["follow_map", "run_impact"]
