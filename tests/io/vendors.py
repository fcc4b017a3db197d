"""One object that has a handedness, scanned in simulation and saved as each maker saves a scan."""

import functools
import json
import zlib

import numpy as np
import pydicom
import pytest
import tifffile

from tests.geometry.paths import BODY
from tests.io.ole import write_ole
from trex_core import Geometry
from trex_core.simulation import line_integrals

VIEWS, ROWS, COLUMNS, AIR = 60, 44, 48, 50_000
GRID = {"shape": [32, 32, 32], "voxel_mm": 1, "center_mm": [0, 0, 0]}
CONE = {"beam": "cone", "pixel_mm": 2, "source_origin_mm": 100, "source_detector_mm": 200}
JUMPS = np.random.default_rng(0).integers(-3, 4, VIEWS + 1).astype(float)
STILL = 0 * JUMPS


def geometry(views=VIEWS, step=6, rows=ROWS, **fields):
    section = CONE | {"angles_deg": {"step": step}} | fields
    if section["beam"] == "parallel":
        section |= {"pixel_mm": 1, "source_origin_mm": None, "source_detector_mm": None}
    return Geometry.from_spec({"geometry": section, "volume": GRID}, (views, rows, COLUMNS))


def counts(scanner):
    return np.rint(AIR * np.exp(-line_integrals(BODY, scanner, oversample=2))).astype(np.uint16)


def tiffs(folder, pattern, images, first=0):
    folder.mkdir(exist_ok=True)
    for number, image in enumerate(images, first):
        tifffile.imwrite(folder / pattern.format(number), image)


def waygate(folder, sign=-1):
    shifts = np.column_stack([STILL, sign * JUMPS])
    tiffs(
        folder, "part{:05}.tif", counts(geometry(61, center_px=25.5, center_row_px=20.5, shifts_px=shifts)), 1
    )
    (folder / "part.pca").write_text(
        "[Geometry]\nFDD=200\nFOD=100\nVoxelSizeX=1\nCalibValue=2\ncy=20.5\nTilt=0\n[CalibValue]\nNumberImages=18\n"
        f"[CT]\nType=0\nNumberImages=60\nRotationSector=360\n[Image]\nDimX=48\nDimY=44\nFreeRay={AIR}\n"
        "[DetectorShift]\nEnable=1\nAmplitude=3\n"
    )
    rows = [f"{n + 1}\t{6 * n}.000\t190\t{JUMPS[n]:g}\t2026-01-01 12:00:00" for n in range(61)]
    (folder / "part.pcp").write_text("\n".join(["acquisition", "ImgNr\tRotPos\tU\tXDShift\tTime", *rows]))


def _xradia(images, angles, shifts=None, flat=None):
    numbers = {"ImageWidth": COLUMNS, "ImageHeight": ROWS, "DataType": 5}
    floats = {"PixelSize": 1000, "StoRADistance": -100, "DtoRADistance": 100, "Angles": angles}
    streams = {f"ImageInfo/{key}": np.int32(value).tobytes() for key, value in numbers.items()}
    streams |= {f"ImageInfo/{key}": np.float32(value).tobytes() for key, value in floats.items()}
    streams |= {f"ImageData1/Image{n + 1}": image.tobytes() for n, image in enumerate(images)}
    if shifts is not None:
        streams |= {
            f"Alignment/{way}-Shifts": np.float32(shifts[:, n]).tobytes() for n, way in enumerate("YX")
        }
    if flat is not None:
        streams |= {"ReferenceData/Image": flat.astype("<f4").tobytes(), "ReferenceData/DataType": b"\n"}
    return streams


def zeiss(folder):
    """CIL rolls each stored image by its shifts, and has row 0 at the bottom."""
    shifts, gain = (
        np.column_stack([JUMPS[1:], JUMPS[:-1]]),
        np.linspace(0.6, 1, ROWS)[:, None] * np.ones(COLUMNS),
    )
    images = counts(geometry(step=-6, shifts_px=shifts * (1, -1)))[:, ::-1] * gain
    write_ole(folder / "part.txrm", _xradia(images.astype("<u2"), 6.0 * np.arange(VIEWS), shifts, AIR * gain))


def zeiss_frames(folder):
    for n, image in enumerate(counts(geometry(step=-6))[:, ::-1]):
        write_ole(folder / f"image_{n:05}.xrm", _xradia([image], 6 * n))
    write_ole(folder / "ref_00000.xrm", _xradia([np.full_like(image, AIR)], 0))


def rx_solutions(folder):
    """The axis lies a little beside the one that the scanner lists."""
    tiffs(folder / "Proj", "img_{:05}.tif", counts(geometry(center_px=24.7)))
    source, center, across, down = geometry().views.parts
    points = np.stack([source, center, center - down * ROWS / 2, center + across * COLUMNS / 2], axis=1)
    points = points[..., [0, 2, 1]] * (1, 1, -1) + (0, -145, 0)
    lines = [
        f"G:\\Proj\\img_{n:05}.tif;" + "".join(f"{x:.6g};" for x in row.ravel())
        for n, row in enumerate(points)
    ]
    head = ["name;;source;;;Imager Center;;;Imager Top;;;Imager Right;;;", ";x;y;z" * 4]
    (folder / "geom.csv").write_text("\n".join(head + lines))
    (folder / "unireconstruction.xml").write_text(
        "<?xml version='1.0'?><unireconstruction><voxelSize X='1'/>"
        "<geometry sod='100' sdd='200'/></unireconstruction>"
    )


def diondo(folder, heights=(0,), rise=0, views=VIEWS, rows=ROWS):
    (folder / "Projection").mkdir()
    for height in heights:
        scanner = geometry(views, -6, rows, center_px=22.3 + height / 20, helix_mm_per_turn=rise or None)
        lifted = scanner.vectors_mm + height * np.array([0, 0, 1] * 2 + [0] * 6)
        stacked = Geometry.from_spec(
            {"geometry": {"vectors_mm": lifted}, "volume": GRID}, scanner.projections_shape
        )
        for n, image in enumerate(counts(stacked)):
            image.tofile(folder / "Projection" / f"_{600 + height:04},00_{n:04}.raw")
    tags = {"SourceDetectorDist": 200, "SourceObjectDist": 100, "ProjectionCount": views}
    tags |= {"ProjectionCountPer360deg": 60, "ProjectionDimX": COLUMNS, "ProjectionDimY": rows}
    tags |= {
        "ProjectionPixelSizeX": 2,
        "HelixMode": str(bool(rise)).lower(),
        "HelixPerStepDistanceZ": rise / 60,
    }
    body = "".join(f"<{tag}>{value}</{tag}>" for tag, value in tags.items())
    (folder / "scan_param.xml").write_text(f"<ScanDocuPara>{body}</ScanDocuPara>", encoding="utf-8-sig")


def tescan(folder, name="Acquisition settings XRE.txt", line='{} = "{}"'):
    images = counts(geometry(61, -6, center_px=24.2, center_row_px=22.5))
    tiffs(folder, "scan_{:06}.tif", images + 900)
    tiffs(folder, "io{:06}.tif", np.full_like(images[:2], AIR + 900))
    tiffs(folder, "di{:06}.tif", np.full_like(images[:1], 900))
    settings = {
        "SOD": 100,
        "SDD": 200,
        "Voxel size": 1000,
        "Start angle": 0,
        "Last angle": 360,
        "COR": 24,
        "VC": 22.5,
    }
    (folder / name).write_text("\n".join(line.format(*pair) for pair in settings.items()))


def esrf(folder):
    edf = pytest.importorskip("fabio.edfimage")
    images = counts(geometry(step=3, beam="parallel")) + 100
    named = {f"s_{n:04}": image for n, image in enumerate([*images, images[30], images[0]])}
    named |= {f"refHST{n:04}": np.full(images.shape[1:], AIR + 100, np.float32) for n in (0, 60)}
    for name, image in (named | {"darkend0000": np.full(images.shape[1:], 2000, np.int32)}).items():
        edf.EdfImage(image).write(folder / f"{name}.edf")
    (folder / "s_.info").write_text(
        "Energy= 19\nDistance= 30\nScanRange= 180\nTOMO_N= 60\nDARK_N= 20\nPixelSize= 1000"
    )


def rtk(folder):
    """RTK turns about y, with the source at +z at first, and its rows rise."""
    pixels = line_integrals(BODY, geometry(), oversample=2)[:, ::-1]
    head = (
        "NDims = 3\nCompressedData = True\nOffset = -47 -43 0\nElementSpacing = 2 2 1\nDimSize = 48 44 60\n"
    )
    head += "ElementType = MET_FLOAT\nElementDataFile = LOCAL\n"
    (folder / "projections.mha").write_bytes(head.encode() + zlib.compress(pixels.tobytes()))
    matrices = [
        f"<Projection><Matrix>{-200 * c} 0 {200 * s} 0\n0 -200 0 0\n{s} 0 {c} -100</Matrix></Projection>"
        for c, s in zip(*(f(np.radians(6 * np.arange(VIEWS))) for f in (np.cos, np.sin)), strict=True)
    ]
    (folder / "geometry.xml").write_text(
        '<?xml version="1.0"?>\n<!DOCTYPE RTKGEOMETRY>\n<RTKThreeDCircularGeometry version="3">'
        f"<SourceToDetectorDistance>200</SourceToDetectorDistance>{''.join(matrices)}</RTKThreeDCircularGeometry>"
    )


def save_dicom(path, pixels, **tags):
    image = pydicom.Dataset()
    image.set_pixel_data(pixels, "MONOCHROME2", 16)
    image.SOPClassUID, image.SeriesInstanceUID = pydicom.uid.XRayAngiographicImageStorage, "1.2.3"
    image.update(tags)
    image.save_as(path, enforce_file_format=True)


def dicom_run(folder):
    sizes = {"DistanceSourceToDetector": 200, "DistanceSourceToPatient": 100, "ImagerPixelSpacing": [2, 2]}
    steps = {"PositionerPrimaryAngle": 0, "PositionerPrimaryAngleIncrement": list(range(0, 360, 6))}
    save_dicom(folder / "run.dcm", counts(geometry()), **sizes, **steps)


def dicom_series(folder):
    sizes = {"RTImageSID": 200, "RadiationMachineSAD": 100, "ImagePlanePixelSpacing": [2, 2]}
    for n, image in enumerate(counts(geometry())):
        save_dicom(folder / f"1.2.{n * 37 % 60}", image, InstanceNumber=n + 1, GantryAngle=6 * n, **sizes)


def ctsimu(folder):
    """Its beam runs along x, and its stage turns while ours stands, so it starts a quarter turn on."""

    def part(x, u, w):
        return {
            name: dict(zip("xyz", v, strict=True))
            for name, v in (("center", x), ("vector_u", u), ("vector_w", w))
        }

    scanner = {
        "source": part((0, 0, 0), (0, -1, 0), (1, 0, 0)),
        "stage": part((100, 0, 0), (1, 0, 0), (0, 0, 1)),
    }
    scanner["detector"] = part(({"value": 0.2, "unit": "m"}, 0, 0), (0, -1, 0), (1, 0, 0))
    scanner["detector"]["deviations"] = [
        {"type": "translation", "axis": "u", "amount": {"value": 4, "unit": "mm"}},
        {"type": "rotation", "axis": "w", "amount": 30, "known_to_reconstruction": False},
    ]
    scenario = {"file": {"file_type": "CTSimU Scenario"}, "geometry": scanner}
    scenario["detector"] = {"pixel_pitch": {"u": 2, "v": 2}, "gray_value": {"imax": AIR}}
    scenario["acquisition"] = {"start_angle": -90, "stop_angle": 270, "number_of_projections": VIEWS}
    (folder / "part.json").write_text(json.dumps(scenario))
    rows, columns = np.indices((ROWS, COLUMNS)) - 21.5
    images = counts(geometry(step=-6, center_px=21.5)) * np.cos(np.arctan(np.hypot(rows, columns) / 100)) ** 3
    tiffs(folder / "projections", "part_{:04}.tif", np.rint(images).astype(np.uint16))


def _skyscan_log(prefix, rows, more):
    return (
        f"Filename Prefix={prefix}\nNumber Of Rows={rows}\nNumber Of Columns=48\nCamera to Source (mm)=200\n"
        f"Object to Source (mm)=100\nImage Pixel Size (um)=1000.000\nRotation Step (deg)=6\n{more}\n"
    )


def skyscan_moving(folder, jumps=JUMPS):
    drift = np.linspace(-2, 2, VIEWS)
    tiffs(
        folder,
        "part_{:04}.tif",
        counts(geometry(shifts_px=np.column_stack([jumps[:-1] - jumps.mean().round(), drift]))),
    )
    (folder / "part_.log").write_text(_skyscan_log("part_", ROWS, "Random Movement=ON (3)"))
    lines = [f"part_{n:04}.tif, {-x:.2f}, 0.00" for n, x in enumerate(drift)]
    (folder / "part__TS.csv").write_text("\n".join(["Thermal shifts", "File, X, Y", *lines]))


def skyscan_oversize(folder):
    for part, height in enumerate((8, -8)):
        lifted = geometry(rows=22).vectors_mm + height * np.array([0, 0, 1] * 2 + [0] * 6)
        scanner = Geometry.from_spec(
            {"geometry": {"vectors_mm": lifted}, "volume": GRID}, (VIEWS, 22, COLUMNS)
        )
        tiffs(folder, f"tall~0{part}{{:08}}.tif", counts(scanner))
        (folder / f"tall~0{part}.log").write_text(
            _skyscan_log(f"tall~0{part}", 22, f"Scanning position={40 - height} mm")
        )


def nikon_laminography(folder):
    scanner = geometry(angles_deg={"start": 180, "step": 6}, lamino_deg=8, center_px=22.5, center_row_px=23.5)
    tiffs(folder, "part_{:04}.tif", counts(scanner)[..., ::-1], 1)
    settings = "Name=part\nSrcToObject=100\nSrcToDetector=200\nProjections=60\n"
    settings += "DetectorPixelsX=48\nDetectorPixelsY=44\n"
    settings += f"DetectorPixelSizeX=2\nDetectorPixelSizeY=2\nWhiteLevel={AIR}\nAngularStep=6\nObjectTilt=8\n"
    (folder / "part.xtekct").write_text(settings + "DetectorOffsetY=4\n")
    (folder / "part_recon.xtekct").write_text(settings + "DetectorOffsetY=4\nObjectOffsetX=1\n")


MAKERS = {
    "Waygate": waygate,
    "Waygate, other sign": functools.partial(waygate, sign=1),
    "Waygate, shifts undone": functools.partial(waygate, sign=0),
    "Zeiss": zeiss,
    "Zeiss frames": zeiss_frames,
    "RX Solutions": rx_solutions,
    "Diondo": diondo,
    "Diondo, two heights": functools.partial(diondo, heights=(-8, 8), rows=22),
    "Diondo helix": functools.partial(diondo, rise=16, views=150, rows=22),
    "TESCAN": tescan,
    "FleX-ray": functools.partial(tescan, name="scan settings.txt", line="{} : {:f} ; as set"),
    "ESRF": esrf,
    "RTK": rtk,
    "DICOM run": dicom_run,
    "DICOM series": dicom_series,
    "CTSimU": ctsimu,
    "SkyScan, moving": skyscan_moving,
    "SkyScan, moves undone": functools.partial(skyscan_moving, jumps=STILL),
    "SkyScan, oversize": skyscan_oversize,
    "Nikon laminography": nikon_laminography,
}
