"""Layers that exist only in QGIS."""

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer

from comic_engine.tools.example_scene import CRS
from tests.support.scenes import box


def scratch_points(field, places):
    """From (row, column, value) in the scene. Its fid repeats, as after a merge."""
    layer = QgsVectorLayer(f"Point?crs={CRS}&field=fid:int&field={field}:string", "marks", "memory")
    for row, column, value in places:
        x, y, *_ = box(column + 0.5, 0, 0, row + 0.5)
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        feature.setAttributes([7, value])
        layer.dataProvider().addFeatures([feature])
    return layer
