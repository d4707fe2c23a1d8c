"""KML with named, coloured placemarks. GDAL's drivers for it differ from one build to the next."""

from __future__ import annotations

from html import escape
from pathlib import Path

from osgeo import ogr

from ...basics.gdal_support import spatial_reference
from ...progress import Report
from ...rasters.writing import writing
from ..positions import to_wgs84
from .features import Features, Row

FIELD_TYPES = {int: "int", float: "double", str: "string"}


def write_kml(features: Features, path: Path, report: Report) -> None:
    name, native = features.name, spatial_reference(features.grid.crs)
    schema = "".join(
        f'<SimpleField name="{field}" type="{FIELD_TYPES[kind]}"/>'
        for field, kind in features.fields.items()
    )
    with path.open("w", encoding="utf-8") as file, writing():
        transformer = ogr.GeomTransformer(to_wgs84(features.grid), ["WRAPDATELINE=YES"])
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
            f'<Document><name>{name}</name><Schema name="{name}" id="{name}">{schema}</Schema>\n'
            f"<Folder><name>{name}</name>\n"
        )
        for number, row in features.rows(report):
            geometry = features.geometry(number)
            geometry.AssignSpatialReference(native)
            file.write(
                f"<Placemark><name>{next(iter(features.fields)).capitalize()} {number}</name>"
                f"{_style(features.colour(row))}{_data(name, row)}"
                f"{_shape(transformer.Transform(geometry))}</Placemark>\n"
            )
        file.write("</Folder></Document></kml>\n")


def _style(colour: str) -> str:
    """An outline and a faint fill, so that the ground shows. KML orders colours backwards."""
    backwards = colour[5:7] + colour[3:5] + colour[1:3]
    return (
        f"<Style><LineStyle><color>ff{backwards}</color><width>2</width></LineStyle>"
        f"<PolyStyle><color>40{backwards}</color></PolyStyle></Style>"
    )


def _data(schema: str, row: Row) -> str:
    cells = "".join(
        f'<SimpleData name="{field}">'
        f"{f'{value:.11g}' if isinstance(value, float) else escape(str(value))}</SimpleData>"
        for field, value in row.items()
        if value is not None
    )
    return f'<ExtendedData><SchemaData schemaUrl="#{schema}">{cells}</SchemaData></ExtendedData>'


def _shape(geometry: ogr.Geometry) -> str:
    kind = ogr.GT_Flatten(geometry.GetGeometryType())
    if kind == ogr.wkbPoint:
        return f"<Point>{_coordinates(geometry)}</Point>"
    parts = [geometry.GetGeometryRef(index) for index in range(geometry.GetGeometryCount())]
    if kind != ogr.wkbPolygon:
        return f"<MultiGeometry>{''.join(map(_shape, parts))}</MultiGeometry>"
    sides = ["outerBoundaryIs", *["innerBoundaryIs"] * (len(parts) - 1)]
    rings = "".join(
        f"<{side}><LinearRing>{_coordinates(ring)}</LinearRing></{side}>"
        for side, ring in zip(sides, parts)
    )
    return f"<Polygon>{rings}</Polygon>"


def _coordinates(geometry: ogr.Geometry) -> str:
    points = " ".join(f"{point[0]:.7f},{point[1]:.7f}" for point in geometry.GetPoints())
    return f"<coordinates>{points}</coordinates>"
