"""The generated scene, delivered as products are. They hold only the parts that are read."""

import json

import numpy as np
from osgeo import gdal, osr
from scipy import ndimage

from comic_engine.basics.gdal_support import spatial_reference
from comic_engine.tools.example_scene import CRS, TRANSFORM
from tests.support.scenes import SIZE, box, write

X, _, _, Y, _, _ = TRANSFORM
#: A rectangle, so that a mask of any resolution has the same outline.
CLOUD = np.zeros((SIZE, SIZE), bool)
CLOUD[24:60, 120:168] = True
COLOURS = ["red", "green", "blue"]
SUFFIXES = {"netCDF": "nc", "Zarr": "zarr", "HDF5": "h5"}
LANDSAT_CLEAR, LANDSAT_CLOUD = 21824, 22280


def hides_cloud(valid):
    """Whether the cloud is left out with a rim of about 100 m, and nothing else is."""
    distance = ndimage.distance_transform_edt(~CLOUD)
    return not valid[distance <= 7].any() and valid[distance > 12].all()


def put(path, values, step=1, driver="GTiff", **settings):
    """Write every `step`-th pixel."""
    path.parent.mkdir(parents=True, exist_ok=True)
    settings = {"transform": (X, 10 * step, 0, Y, 0, -10 * step), **settings}
    plain = write("/vsimem/put.tif", values[..., ::step, ::step], **settings)
    lossless = ["QUALITY=100", "REVERSIBLE=YES"] if driver == "JP2OpenJPEG" else []
    gdal.Translate(str(path), plain, format=driver, creationOptions=lossless)
    gdal.Unlink(plain)
    return str(path)


def named(path, values, names, **settings):
    dataset = gdal.Open(write(path, values, **settings), gdal.GA_Update)
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    return str(path)


def six_bands(scene):
    """Blue to short-wave infrared, as reflectance times 10,000, under the cloud."""
    red, green, blue = scene.optical
    bands = np.array([blue, green, red, green * 2, red + green, red + blue])
    return np.where(CLOUD, 9000, bands).astype(np.uint16)


def sentinel2(folder, scene, level="2A", outlines=False):
    safe = folder / f"S2B_MSIL{level}_20220413T150759_N0400_R025_T32TNQ_20220414T082126.SAFE"
    granule, files = safe / "GRANULE" / f"L{level}_T32TNQ_A026649_20220413T150756", []

    def image(name, values, step):
        stem = f"T32TNQ_20220413T150759_{name}"
        inner = f"R{step}0m/{stem}_{step}0m" if level == "2A" else stem
        put(granule / "IMG_DATA" / f"{inner}.jp2", values, step, "JP2OpenJPEG")
        files.append(f"<IMAGE_FILE>GRANULE/{granule.name}/IMG_DATA/{inner}</IMAGE_FILE>")

    bands = six_bands(scene) + 1000
    for name, values in zip(("B02", "B03", "B04", "B08", "B11", "B12", "B01"), [*bands, bands[0]]):
        image(name, values, {"B11": 2, "B12": 2, "B01": 6}.get(name, 1))
    if level == "2A":
        image("B02", bands[0], 2)
        image("SCL", np.where(CLOUD, 9, 4).astype(np.uint8), 2)
    elif outlines:
        left, bottom, right, top = box(120, 24, 168, 60)
        ring = f"{left} {top} {right} {top} {right} {bottom} {left} {bottom} {left} {top}"
        (granule / "QI_DATA").mkdir()
        (granule / "QI_DATA" / "MSK_CLOUDS_B00.gml").write_text(
            '<eop:Mask><gml:Polygon gml:id="OPAQUE.0"><gml:exterior><gml:LinearRing><gml:posList>'
            f"{ring}</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon></eop:Mask>"
        )
    else:
        flags = np.array([CLOUD & (np.arange(SIZE) < 144), CLOUD & False, CLOUD], np.uint8)
        put(granule / "QI_DATA" / "MSK_CLASSI_B00.jp2", flags, 6, "JP2OpenJPEG")
    unit, offset = ("BOA_", "BOA") if level == "2A" else ("", "RADIO")
    offsets = "".join(
        f'<{offset}_ADD_OFFSET band_id="{band}">-1000</{offset}_ADD_OFFSET>' for band in range(13)
    )
    (safe / f"MTD_MSIL{level}.xml").write_text(
        f'<n1:Level-{level}_User_Product xmlns:n1="User_Product_Level-{level}.xsd">'
        f"<n1:General_Info><Product_Info><PRODUCT_URI>{safe.name}</PRODUCT_URI>"
        "<PRODUCT_START_TIME>2022-04-13T15:07:59.024Z</PRODUCT_START_TIME>"
        "<Query_Options><PRODUCT_FORMAT>SAFE_COMPACT</PRODUCT_FORMAT></Query_Options>"
        f"<Product_Organisation><Granule_List><Granule>{''.join(files)}</Granule></Granule_List>"
        "</Product_Organisation></Product_Info><Product_Image_Characteristics>"
        f"<{unit}QUANTIFICATION_VALUE>10000</{unit}QUANTIFICATION_VALUE>{offsets}"
        f"</Product_Image_Characteristics></n1:General_Info></n1:Level-{level}_User_Product>"
    )
    (granule / "MTD_TL.xml").write_text(
        f'<n1:Level-{level}_Tile_ID xmlns:n1="S2_PDI_Level-{level}_Tile_Metadata.xsd">'
        f"<n1:Geometric_Info><Tile_Geocoding><HORIZONTAL_CS_CODE>{CRS}</HORIZONTAL_CS_CODE>"
        f'<Size resolution="10"><NROWS>{SIZE}</NROWS><NCOLS>{SIZE}</NCOLS></Size>'
        f'<Geoposition resolution="10"><ULX>{X}</ULX><ULY>{Y}</ULY>'
        "<XDIM>10</XDIM><YDIM>-10</YDIM></Geoposition>"
        f"</Tile_Geocoding></n1:Geometric_Info></n1:Level-{level}_Tile_ID>"
    )
    (safe / "manifest.safe").write_text("<XFDU/>")
    return safe


def landsat(folder, scene):
    stem = "LC08_L2SP_194029_20220413_20220420_02_T1"
    folder, items = folder / stem, {"SPACECRAFT_ID": "LANDSAT_8", "DATE_ACQUIRED": "2022-04-13"}
    stored = np.round((six_bands(scene) / 1e4 + 0.2) / 2.75e-5).astype(np.uint16)
    for band, values in enumerate([stored[0] // 2, *stored], 1):
        put(folder / f"{stem}_SR_B{band}.TIF", values, nodata=0)
        items[f"FILE_NAME_BAND_{band}"] = f"{stem}_SR_B{band}.TIF"
        items |= {f"REFLECTANCE_MULT_BAND_{band}": 2.75e-5, f"REFLECTANCE_ADD_BAND_{band}": -0.2}
    quality = np.where(CLOUD, LANDSAT_CLOUD, LANDSAT_CLEAR).astype(np.uint16)
    put(folder / f"{stem}_QA_PIXEL.TIF", quality, nodata=1)
    items["FILE_NAME_QUALITY_L1_PIXEL"] = f"{stem}_QA_PIXEL.TIF"
    level_one = 'FILE_NAME_BAND_4 = "absent.TIF"\nREFLECTANCE_MULT_BAND_4 = 2.0E-05\n'
    forms = {
        "txt": "".join(f"  {key} = {json.dumps(value)}\n" for key, value in items.items())
        + level_one,
        "xml": "".join(f"<{key}>{value}</{key}>" for key, value in items.items()),
        "json": json.dumps({"LANDSAT_METADATA_FILE": items}),
    }
    for suffix, text in forms.items():
        (folder / f"{stem}_MTL.{suffix}").write_text(text)
    return folder


def two_polarisations(scene):
    """VV and VH amplitude, each with speckle of its own."""
    speckle = np.random.default_rng(1).gamma(20, 1 / 20, scene.radar.shape)
    return np.concatenate([scene.radar, 0.4 * scene.radar * speckle]).astype(np.float32)


def swath_places(step):
    """(longitude, latitude, column, row) on a lattice of the scene, mirrored as a swath is."""
    to_degrees = osr.CoordinateTransformation(*map(spatial_reference, (CRS, "EPSG:4326")))
    return [
        (*to_degrees.TransformPoint(X + 10 * (SIZE - column), Y - 10 * row)[:2], column, row)
        for row in range(0, SIZE + 1, step)
        for column in range(0, SIZE + 1, step)
    ]


def sentinel1(folder, scene, kind="GRD", calibrated=False):
    safe = folder / f"S1A_IW_{kind}H_1SDV_20220501T052600_20220501T052625_043000_052000_1A2B.SAFE"
    points = [gdal.GCP(x, y, 0, column, row) for x, y, column, row in swath_places(48)]
    for name, values in zip(("vv", "vh"), two_polarisations(scene)):
        path = safe / "measurement" / f"s1a-iw-grd-{name}-20220501t052600-001.tiff"
        gains = np.linspace(700, 500, SIZE) if calibrated else 600
        put(path, (values[:, ::-1] * gains).round().astype(np.uint16), transform=None)
        if calibrated:
            table = safe / "annotation" / "calibration" / f"calibration-{path.stem}.xml"
            table.parent.mkdir(parents=True, exist_ok=True)
            table.write_text(
                "".join(
                    f'<calibrationVector><line>{line}</line><pixel count="2">0 {SIZE - 1}</pixel>'
                    '<sigmaNought count="2">700 500</sigmaNought></calibrationVector>'
                    for line in (-5, SIZE + 5)
                )
            )
        dataset = gdal.Open(str(path), gdal.GA_Update)
        dataset.SetGCPs(points, spatial_reference("EPSG:4326").ExportToWkt())
    (safe / "manifest.safe").write_text(
        "<XFDU><safe:startTime>2022-05-01T05:26:00.1</safe:startTime>"
        f"<s1sarl1:productType>{kind}</s1sarl1:productType></XFDU>"
    )
    return safe


def snap(folder, scene, corrected=True):
    data, parts = folder / "subset_TC.data", []
    angle = np.broadcast_to(np.linspace(30, 31, SIZE, dtype=np.float32), (SIZE, SIZE))
    bands = dict(zip(("Sigma0_VV", "Sigma0_VH"), two_polarisations(scene) ** 2))
    for index, (name, values) in enumerate({**bands, "localIncidenceAngle": angle}.items()):
        unplaced = {} if corrected else {"transform": None}
        put(data / f"{name}.img", values[:, :: 1 if corrected else -1], driver="ENVI", **unplaced)
        parts.append(
            f'<Data_File><DATA_FILE_PATH href="{data.name}/{name}.hdr" />'
            f"<BAND_INDEX>{index}</BAND_INDEX></Data_File><Spectral_Band_Info>"
            f"<BAND_INDEX>{index}</BAND_INDEX><BAND_NAME>{name}</BAND_NAME>"
            "<NO_DATA_VALUE_USED>true</NO_DATA_VALUE_USED><NO_DATA_VALUE>0.0</NO_DATA_VALUE>"
            "</Spectral_Band_Info>"
        )
    for name, values in zip(("longitude", "latitude"), np.transpose(swath_places(48))):
        path = data / "tie_point_grids" / f"{name}.img"
        put(path, values.reshape(5, 5), driver="ENVI", transform=None)
        parts.append(
            f"<Tie_Point_Grid_Info><TIE_POINT_GRID_NAME>{name}</TIE_POINT_GRID_NAME>"
            "<STEP_X>48.0</STEP_X><STEP_Y>48.0</STEP_Y></Tie_Point_Grid_Info>"
        )
    (folder / "subset_TC.dim").write_text(
        "<Dimap_Document><METADATA_PROFILE>BEAM-DATAMODEL-V1</METADATA_PROFILE>"
        "<PRODUCT_SCENE_RASTER_START_TIME>01-MAY-2022 05:26:00.1</PRODUCT_SCENE_RASTER_START_TIME>"
        f'{"".join(parts)}<MDATTR name="MISSION" type="ascii">SENTINEL-1A</MDATTR></Dimap_Document>'
    )
    return folder / "subset_TC.dim"


def cube(folder, scene, driver, days=(), time="time", order="yx"):
    """As xarray saves it, with the CRS on a variable of its own. The last day is the scene."""
    path, typed = folder / f"cube.{SUFFIXES[driver]}", gdal.ExtendedDataType.Create
    # GDAL writes no HDF5 but NetCDF 4, which it reads as HDF5 under that suffix.
    driver = driver.replace("HDF5", "netCDF")
    store = gdal.GetDriverByName(driver).CreateMultiDimensional(str(path))
    root, centres, axes = store.GetRootGroup(), 10 * np.arange(SIZE) + 5.0, []

    def describe(array, **texts):
        for key, text in texts.items():
            array.CreateAttribute(key, [], gdal.ExtendedDataType.CreateString()).Write(text)

    along = {time: np.array(days, float), "y": Y - centres, "x": X + centres}
    for name in (time, *order):
        values = along[name]
        if len(values):
            kind = None if name == time else f"HORIZONTAL_{name.upper()}"
            axes.append(root.CreateDimension(name, kind, None, len(values)))
            axis = root.CreateMDArray(name, axes[-1:], typed(gdal.GDT_Float64))
            axis.Write(values)
            if name == time:
                axis.SetUnit("days since 2022-04-01")
    holder = root.CreateMDArray("spatial_ref", [], typed(gdal.GDT_Int32))
    describe(holder, crs_wkt=spatial_reference(CRS).ExportToWkt())
    variables = {**dict(zip(COLOURS, scene.optical)), "ndvi": scene.radar[0], "sky": 7 + CLOUD}
    for name, values in variables.items():
        array = root.CreateMDArray(name, axes, typed(gdal.GDT_Float32))
        steps = [values[::-1]] * (len(days) - 1) + [values]
        array.Write(np.array(steps if days else values, np.float32))
        if name in COLOURS:
            array.SetScale(1e-4)
    describe(array, flag_meanings="clear thick_cloud", flag_values="7 8")
    return str(path)
