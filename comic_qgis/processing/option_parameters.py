"""Processing parameters built from the engine's declaration of its options."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from comic_engine.interfaces.plugin import DECLARATIONS, GROUPS, IMPLIED, OUTPUTS, Declaration

from ..layers import extent_options, region_input
from ..resources import tr
from .base import EngineAlgorithm, Parameters, is_given
from .sources import FEATURES, POLYGONS, RASTER_OR_POLYGONS, Labels

PROMINENT = ("target", "method", "sensitivity", "examples")
OPTIONS = sorted(
    (option for option in DECLARATIONS if option.group not in (IMPLIED, OUTPUTS)),
    key=lambda option: (option.name != PROMINENT[0], GROUPS.index(option.group)),
)


class Choice(QgsProcessingParameterEnum):
    """Takes a choice's name as well as its number, which reads better in scripts."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        named = isinstance(value, str) and value in self.options()
        return named or bool(super().checkValueIsAcceptable(value, context))


def parameter_for(option: Declaration) -> QgsProcessingParameterDefinition:
    """Always optional: a model that leaves a mandatory one at its default is invalid."""
    name, label = option.name.upper(), tr(option.label)
    if option.kind == "choice":
        default = option.choices.index(option.default)
        parameter = Choice(name, label, list(option.choices), defaultValue=default, optional=True)
    elif option.limits:
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Integer if option.kind == "integer" else kinds.Double
        parameter = QgsProcessingParameterNumber(
            name, label, kind, option.default, True, *option.limits
        )
    elif option.kind == "region":
        parameter = QgsProcessingParameterMapLayer(name, label, None, True, RASTER_OR_POLYGONS)
    elif option.kind == "polygons":
        parameter = QgsProcessingParameterVectorLayer(name, label, [POLYGONS], optional=True)
    elif option.kind == "examples":
        parameter = Labels(name, label, FEATURES, optional=True)
    elif option.kind == "file":
        parameter = QgsProcessingParameterFile(name, label, extension="npz", optional=True)
    elif option.kind == "box":
        parameter = QgsProcessingParameterExtent(name, label, optional=True)
    else:
        parameter = QgsProcessingParameterString(name, label, optional=True)
    parameter.setHelp(tr(option.help))
    if option.name not in PROMINENT:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def read_options(
    algorithm: EngineAlgorithm, parameters: Parameters, context: QgsProcessingContext
) -> dict[str, Any]:
    """The options that were set to something other than their default."""
    values: dict[str, Any] = {}
    for option in OPTIONS:
        name = option.name.upper()
        if not is_given(parameters, name):
            continue
        asked = parameters, name, context
        if option.kind == "box":
            extent = algorithm.parameterAsExtent(*asked)
            values.update(extent_options(extent, algorithm.parameterAsExtentCrs(*asked)))
            continue
        if option.kind in ("region", "polygons"):
            value: Any = region_input(algorithm.layer(*asked))
        elif option.kind == "examples":
            value = algorithm.labels(*asked)
        elif option.kind == "choice":
            value = algorithm.parameterAsString(*asked)
            if value not in option.choices:
                value = option.choices[algorithm.parameterAsEnum(*asked)]
        elif option.limits:
            value = algorithm.parameterAsDouble(*asked)
        else:
            value = algorithm.parameterAsString(*asked)
        if value != option.default:
            values[option.name] = value
    return values
