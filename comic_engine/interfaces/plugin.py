"""All that the QGIS plugin takes from the engine, besides its public names.

It is not public, since the two ship together, and it imports no NumPy, SciPy or GDAL.
"""

from ..basics.colours import CHANGED_COLOUR, NOT_OBSERVED_COLOUR
from ..basics.credentials import redact
from ..basics.dates import acquisition_date, date_in_name
from ..basics.image_names import PRODUCT_PATTERNS, join_files, split_files
from ..basics.legends import UNOBSERVED
from ..basics.packages import BASE, GDAL_REMEDY, TORCH, Package, version_of
from ..basics.paths import same_file
from ..errors import MissingPackages, Outdated, unexpected
from ..formats.attributes import attributes_of
from ..formats.exports import EXPORT_FORMATS, MAP_FORMATS
from ..formats.histogram import Histogram
from ..formats.impact import (
    AFFECTED,
    COUNT,
    FEATURES_LAYER,
    NOT_AFFECTED,
    NOT_OBSERVED,
    RASTER_VALUES,
    TOTALS_LAYER,
    Impact,
    Total,
)
from ..formats.layout import FILE_NAMES, THRESHOLD_KEY, free_name, pin, run_folder_of, style_path
from ..formats.record import THUMBNAIL_SIDE, Correction, Kind
from ..formats.revisions import held_warning
from ..formats.spot_check import SPOT_CHECK_POINTS, SpotCheck, doubts_of
from ..methods.catalogue import needed_for
from ..options import AREA, DECLARATIONS, GROUPS, IMPLIED, INPUTS, MACHINE, OUTPUTS, Declaration
from .child_process import BOOTSTRAP, error_from
from .tasks import discard_unfinished, run_task
