"""The formats in which patches and points are handed on."""

EXPORT_FORMATS = {
    ".gpkg": "GeoPackage",
    ".shp": "Shapefile",
    ".kml": "KML",
    ".geojson": "GeoJSON",
    ".csv": "CSV table",
    ".xlsx": "Excel table",
}
#: These hold longitudes and latitudes, so they need a map with a CRS.
GLOBAL_FORMATS = (".kml", ".geojson")
TABLE_FORMATS = (".csv", ".xlsx")
#: For the map itself.
MAP_FORMATS = (".tif", ".tiff")
