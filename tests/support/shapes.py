"""Vector layers whose shapes are given in the generated scene's pixels."""

from pathlib import Path

from osgeo import ogr

from comic_engine.basics.gdal_support import spatial_reference
from tests.support.scenes import CRS, box

DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}


def shape(kind, *pixels):
    text = ",".join("{} {}".format(*box(float(x), 0, 0, float(y))[:2]) for x, y in pixels)
    return f"POLYGON(({text}))" if kind == "POLYGON" else f"{kind}({text})"


def block(left, top, right, bottom):
    return shape("POLYGON", (left, top), (right, top), (right, bottom), (left, bottom), (left, top))


def write_layer(path, features, crs=CRS):
    """From (WKT or None, fields), stored in `crs`."""
    file = ogr.GetDriverByName(DRIVERS[Path(path).suffix]).CreateDataSource(str(path))
    native, target = spatial_reference(CRS), spatial_reference(crs)
    kinds = {ogr.CreateGeometryFromWkt(wkt).GetGeometryType() for wkt, _ in features if wkt}
    layer = file.CreateLayer("shapes", target, kinds.pop() if len(kinds) == 1 else ogr.wkbUnknown)
    for name, value in features[0][1].items() if features else ():
        layer.CreateField(
            ogr.FieldDefn(name, ogr.OFTInteger if type(value) is int else ogr.OFTString)
        )
    layer.StartTransaction()
    for wkt, fields in features:
        feature = ogr.Feature(layer.GetLayerDefn())
        if wkt:
            geometry = ogr.CreateGeometryFromWkt(wkt, native)
            if crs != CRS:
                geometry.TransformTo(target)
            feature.SetGeometry(geometry)
        for name, value in fields.items():
            feature[name] = value
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def rows(path, layer=0):
    file = ogr.Open(str(path))
    return [feature.items() for feature in file.GetLayer(layer)]
