"""Zeiss Xradia: a .txrm file, or a series of .xrm frames."""

from typing import TYPE_CHECKING

import numpy as np

from trex_core.errors import InputError
from trex_core.io.angles import Angles
from trex_core.io.assembly import assemble
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles

if TYPE_CHECKING:
    from trex_core.io.readers.zeiss import Xradia

_CONVENTION = "Zeiss's convention by CIL, which no real scan has confirmed"
_STILL_DEG = 0.01


def detect(files: ScanFiles) -> bool:
    return bool(files.ending(".txrm", ".xrm", ".txm"))


def read(files: ScanFiles) -> RawScan:
    from trex_core.io.readers.zeiss import Xradia

    scans = files.ending(".txrm")
    if not (scans or files.ending(".xrm")):
        name = files.ending(".txm")[0].name
        raise InputError(f"{name} is a volume that Zeiss's program reconstructed; give the scan's .txrm file")
    # The scanner saves a drift file and its own volume beside a scan.
    scans = [file for file in scans if not file.path.stem.lower().endswith("_drift")] or scans
    others = [file for file in files.ending(".txrm", ".txm") if file not in scans]
    wanted = files.wanted
    if len(scans) > 1 and not wanted.data:
        names = ", ".join(file.name for file in scans[:6])
        raise InputError(f"there are several scans: {names}; name one", "input.data")
    own = files.only(*(file for file in files.given if file not in others))
    try:
        raw = assemble(own, describe=lambda *_: None)
    finally:
        files.draft = own.draft
    raw.files += others
    assert raw.data is not None
    first = Xradia(raw.data.files[0])
    _describe(raw, first)
    if not raw.flats and not first.whole("ImageInfo/OriginalDataRefCorrected"):
        raw.flats = list(filter(None, [first.reference()]))
    count = raw.data.shape[0] if len(raw.data.shape) == 3 else 1
    if count == 1:
        raise InputError(
            f"{first.file.name} holds one frame, which is no scan; give the .txrm, or all frames"
        )
    keys = ("ImageInfo/Angles", "Alignment/Y-Shifts", "Alignment/X-Shifts")
    parts = [
        [part.values(key)[: count // len(raw.data.files)] for key in keys]
        for part in map(Xradia, raw.data.files)
    ]
    angles, down, across = (
        np.concatenate(values).astype(float)[:count] for values in zip(*parts, strict=True)
    )
    if len(angles) == count and np.ptp(angles) < _STILL_DEG:
        raise InputError(
            f"all {count} images of {raw.data.label} were taken at {angles[0]:.4g}°, so it is a mosaic or a "
            "series of another kind, and no scan; give a tomography"
        )
    if not wanted.angles:
        raw.angles = lambda views: Angles(-angles, "deg", f"{first.file.name}, negated by {_CONVENTION}")
    shifts = -np.column_stack([down, across]) if len(down) == len(across) == count else np.zeros(0)
    if shifts.any() and np.isfinite(shifts).all():
        raw.learn(f"Alignment in {first.file.name}", shifts_px=shifts)
    return raw


def _describe(raw: RawScan, scan: "Xradia") -> None:
    name = scan.file.name
    raw.learn(name, kind="counts", axes=["view", "row", "column"])
    raw.learn(_CONVENTION, flip_rows=True, assumed=True)
    near, behind = (abs(scan.number(f"ImageInfo/{end}toRADistance") or 0) for end in "SD")
    pixel_mm = abs(scan.number("ImageInfo/PixelSize") or 0) * 1e-3
    if near and (near, behind) != (1, 1):
        raw.learn(
            f"StoRADistance and DtoRADistance in {name}",
            beam="cone",
            source_origin_mm=near,
            source_detector_mm=near + behind,
        )
        raw.learn(
            f"PixelSize in {name}, times the magnification", pixel_mm=pixel_mm * (1 + behind / near) or None
        )
    else:
        raw.learn(f"the distances in {name} are those of a microscope", beam="parallel")
        raw.learn(f"PixelSize in {name}", pixel_mm=pixel_mm or None)
    raw.learn_phase(f"Energy in {name}", (scan.number("ImageInfo/Energy") or 0) * 1e-3)
    if offset := scan.number("ReconSettings/CenterShift") or scan.number("AutoRecon/CenterShift"):
        raw.learn(f"CenterShift in {name}", center_px=(scan.shape[1] - 1) / 2 + offset, assumed=True)
