"""`comic:impact`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorDestination,
    QgsProcessingParameterVectorLayer,
)

from comic_engine import InputError
from comic_engine.interfaces.plugin import COUNT, RASTER_VALUES

from ..resources import tr
from .base import EngineAlgorithm, Parameters, is_given
from .runs import named_run, run_parameters
from .sources import FEATURES, POLYGONS, Labels, on_disk


class Impact(EngineAlgorithm):
    def name(self) -> str:
        return "impact"

    def displayName(self) -> str:
        return tr("Measure impact")

    def shortHelpString(self) -> str:
        return tr(
            "Overlays a run's map with buildings, roads, parcels or villages. Each feature keeps "
            "its fields, and gets two more: the share that changed, and the share that was not "
            "observed. The table gives numbers, kilometres and hectares by kind of change, by a "
            "field and by zone.\n"
            "Instead of features, you can give a raster: population to add up, or land cover to "
            "split by class. Zones alone give the changed area of each.\n"
            "A result that is kept with the run is updated after each correction. It goes into the "
            "exports and the report."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        raster, vector = QgsProcessingParameterRasterLayer, QgsProcessingParameterVectorDestination
        number, field = QgsProcessingParameterNumber, QgsProcessingParameterField
        optional = {"optional": True}
        share = tr("Minimum changed share of a feature (0 for any part)")
        values = [tr("Automatic: bytes are classes"), tr("Amounts to add up"), tr("Classes")]
        for parameter in (
            *run_parameters("CHANGE"),
            Labels("FEATURES", tr("Features"), FEATURES, **optional),
            field("GROUP_BY", tr("Field to group by"), None, "FEATURES", **optional),
            number("MIN_SHARE", share, number.Type.Double, 0, True, 0, 1),
            raster("RASTER", tr("Or a raster of population or land cover"), **optional),
            QgsProcessingParameterEnum("VALUES", tr("The raster's values"), values, False, 0, True),
            QgsProcessingParameterVectorLayer("ZONES", tr("Zones"), [POLYGONS], **optional),
            field("ZONE_NAME", tr("Field that names the zones"), None, "ZONES", **optional),
            QgsProcessingParameterBoolean("KEEP", tr("Keep the result with the run"), True, True),
            vector("OUTPUT", tr("Impact"), **optional),
            vector("TABLE", tr("Totals"), FEATURES[0], **optional),
        ):
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputNumber("AFFECTED", tr("Affected")))
        self.addOutput(QgsProcessingOutputNumber("NOT_AFFECTED", tr("Not affected")))
        self.addOutput(QgsProcessingOutputNumber("NOT_OBSERVED", tr("Not observed")))
        self.addOutput(QgsProcessingOutputString("UNIT", tr("Unit")))
        self.addOutput(QgsProcessingOutputString("SUMMARY", tr("Summary")))

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        given = [name for name in ("FEATURES", "RASTER", "ZONES") if is_given(parameters, name)]
        if not given or given[:2] == ["FEATURES", "RASTER"]:
            raise InputError(tr("Give features or a raster, or zones alone."))
        is_file = on_disk(parameters[given[0]], context)
        layer = None if is_file else self.layer(parameters, given[0], context)
        values = (None, *RASTER_VALUES)[self.parameterAsEnum(parameters, "VALUES", context)]
        return {
            "folder": named_run(self, parameters, "CHANGE", context),
            "features": None if given[0] == "ZONES" else self.labels(parameters, given[0], context),
            "name": None if layer is None else layer.name(),
            "zones": self.labels(parameters, "ZONES", context),
            **{
                name.lower(): self.parameterAsString(parameters, name, context) or None
                for name in ("GROUP_BY", "ZONE_NAME")
            },
            "min_share": self.number(parameters, "MIN_SHARE", context) or 0.0,
            "values": values,
            "keep": self.parameterAsBoolean(parameters, "KEEP", context),
            "out": self.destinations.paths.get("OUTPUT"),
            "table": self.destinations.paths.get("TABLE"),
        }

    def outputs(self, answer: dict[str, Any], feedback: QgsProcessingFeedback) -> Parameters:
        feedback.pushInfo(answer["summary"])
        self.destinations.wide = answer["impacts"][0]["unit"] != COUNT
        return super().outputs({**answer, **answer["impacts"][0]}, feedback)
