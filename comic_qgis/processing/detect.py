"""`comic:detect`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterDestination,
)

from ..layers import image_input, image_options
from ..ordering import guess_pair
from ..resources import tr
from ..results.finding import is_map, not_an_image
from ..settings import Settings
from .base import Parameters
from .option_parameters import OPTIONS, parameter_for, read_options
from .runs import RunAlgorithm
from .sources import Image, on_disk, open_project


class Detect(RunAlgorithm):
    folder_parameter = "FOLDER"
    roles = {
        "DIFFERENCE": "difference",
        "CHANGE": "change",
        "KINDS": "kinds",
        "TRANSLATED": "translated",
        "REPORT": "report",
        "SAVE_MODEL": "model",
    }

    def name(self) -> str:
        return "detect"

    def displayName(self) -> str:
        return tr("Detect change")

    def shortHelpString(self) -> str:
        return tr(
            "Maps floods, fires, lost vegetation or any other change between two images of the "
            "same place. They can come from different sensors, such as optical and radar. You give "
            "no labels. The images may differ in CRS, pixel size, extent and bands. An image may "
            "be a layer or a web map, a Sentinel or Landsat download (its zip, tar, folder or "
            "metadata file), a STAC item, a NetCDF or Zarr cube, or band files or tiles joined "
            "with |.\n"
            "In the difference map, a higher value is stronger evidence of change. The change "
            "map holds 1 for changed and 0 for unchanged. The log grades the map's reliability "
            "and gives the reasons. To check and correct the run, open Raster > COMIC > Results "
            "Panel."
        )

    def hasHtmlOutputs(self) -> bool:
        """Else the toolbox announces a report even when none was asked for."""
        return False

    def initAlgorithm(self, _configuration: Any = None) -> None:
        raster, file = (
            QgsProcessingParameterRasterDestination,
            QgsProcessingParameterFileDestination,
        )
        on_request = {"optional": True, "createByDefault": False}
        images = Image("PRE", tr("Before image")), Image("POST", tr("After image"))
        # Processing's lists cannot leave layers out, and would start on one of COMIC's maps.
        if (project := open_project()) is not None:
            for image, layer in zip(images, guess_pair(project)):
                image.setGuiDefaultValueOverride(layer.id())
        for parameter in (
            *images,
            *map(parameter_for, OPTIONS),
            raster("DIFFERENCE", tr("Difference"), optional=True),
            raster("CHANGE", tr("Change"), optional=True),
            raster("KINDS", tr("Kinds of change"), **on_request),
            raster("TRANSLATED", tr("Translated image"), **on_request),
            file("REPORT", tr("Report"), tr("HTML files (*.html)"), **on_request),
            file("SAVE_MODEL", tr("Fitted model"), tr("COMIC models (*.npz)"), **on_request),
            QgsProcessingParameterFolderDestination("FOLDER", tr("Run folder"), optional=True),
        ):
            self.addParameter(parameter)
        self.add_figures()

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        images: dict[str, Any] = {}
        options = Settings.load().as_options()
        for side in ("pre", "post"):
            images[side] = on_disk(parameters.get(side.upper()), context)
            if images[side] is None:
                layer = self.raster(parameters, side.upper(), context)
                images[side] = image_input(layer)
                options.update(image_options(layer, side))
            if isinstance(images[side], str) and is_map(images[side]):
                raise not_an_image(images[side])
        where = self.run_arguments()
        options.update(read_options(self, parameters, context))
        options.update({role: role in where["destinations"] for role in ("translated", "report")})
        return {**images, **where, "options": options}
