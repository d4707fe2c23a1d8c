"""KML with named, coloured placemarks. GDAL's drivers for it differ from one build to the next."""

from __future__ import annotations

from html import escape
from pathlib import Path

from osgeo import ogr

from ...basics.gdal_support import spatial_reference
from ...progress import Report
from ...rasters.writing import writing
from ..positions import to_wgs84
from .features import Features, Row, writable

FIELD_TYPES = {int: "int", float: "double", str: "string"}
Points = list[tuple[float, ...]]


def write_kml(features: Features, path: Path, report: Report) -> None:
    name, native = features.name, spatial_reference(features.grid.crs)
    title = escape(writable(features.title or next(iter(features.fields)).capitalize()))
    schema = "".join(
        f'<SimpleField name="{escape(writable(field))}" type="{FIELD_TYPES[kind]}"/>'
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
            geometry, shape = features.geometry(number), ""
            if geometry is not None:
                geometry.AssignSpatialReference(native)
                shape = _shape(transformer.Transform(geometry))
            file.write(
                f"<Placemark><name>{title} {number}</name>"
                f"{_style(features.colour(row))}{_data(name, row)}{shape}</Placemark>\n"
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
        f'<SimpleData name="{escape(writable(field))}">'
        f"{f'{value:.11g}' if isinstance(value, float) else escape(str(value))}</SimpleData>"
        for field, value in row.items()
        if value is not None
    )
    return f'<ExtendedData><SchemaData schemaUrl="#{schema}">{cells}</SchemaData></ExtendedData>'


def _shape(geometry: ogr.Geometry) -> str:
    kind = ogr.GT_Flatten(geometry.GetGeometryType())
    if kind in (ogr.wkbPoint, ogr.wkbLineString):
        tag = "Point" if kind == ogr.wkbPoint else "LineString"
        return f"<{tag}>{_coordinates(geometry.GetPoints())}</{tag}>"
    parts = [geometry.GetGeometryRef(index) for index in range(geometry.GetGeometryCount())]
    if kind != ogr.wkbPolygon:
        return f"<MultiGeometry>{''.join(map(_shape, parts))}</MultiGeometry>"
    sides = ["outerBoundaryIs", *["innerBoundaryIs"] * (len(parts) - 1)]
    rings = "".join(
        f"<{side}><LinearRing>{_coordinates(_turned(ring, side == sides[0]))}</LinearRing></{side}>"
        for side, ring in zip(sides, parts)
    )
    return f"<Polygon>{rings}</Polygon>"


def _turned(ring: ogr.Geometry, counterclockwise: bool) -> Points:
    """KML asks for outer rings that run counterclockwise, and holes that run the other way."""
    points: Points = ring.GetPoints()
    area = sum((b[0] + a[0] - 2 * points[0][0]) * (b[1] - a[1]) for a, b in zip(points, points[1:]))
    return points if (area > 0) == counterclockwise else points[::-1]


def _coordinates(points: Points) -> str:
    text = " ".join(f"{point[0]:.7f},{point[1]:.7f}" for point in points)
    return f"<coordinates>{text}</coordinates>"
