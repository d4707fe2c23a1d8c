"""Building a Processing model as a user does, in the Model Designer's own dialogs."""

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterRasterLayer,
)

Source = QgsProcessingModelChildParameterSource


def design_model():
    """Detect, then Polygons of its change map. Every other parameter is left as offered."""
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model = QgsProcessingModelAlgorithm("Designed", "COMIC")
    for name in ("PRE", "POST"):
        model.addModelParameter(
            QgsProcessingParameterRasterLayer(name, name), QgsProcessingModelParameter(name)
        )
    for step, sources in {
        "detect": {name: Source.fromModelParameter(name) for name in ("PRE", "POST")},
        "polygons": {"CHANGE": Source.fromChildOutput("detect", "CHANGE")},
    }.items():
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"comic:{step}")
        child = ModelerParametersDialog(algorithm, model).createAlgorithm()
        child.setChildId(step)
        for name, source in sources.items():
            child.addParameterSources(name, [source])
        if step == "polygons":
            output = QgsProcessingModelOutput("Patches", "Patches")
            output.setChildId(step)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"Patches": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    return model
