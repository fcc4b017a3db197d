"""Settles the beam, the distances and the detector."""

import math
from dataclasses import replace

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.io.contents import Contents
from trex_core.io.frames import Frames
from trex_core.preprocess.detector import Detector
from trex_core.scans.grid import span
from trex_core.scans.notes import Notes
from trex_core.spec.geometry import Beam

_BEAM = "geometry.beam"
_PIXEL = "geometry.pixel_mm"
_HEIGHT = "geometry.pixel_height_mm"
_ROW = "geometry.center_row_px"
_DISTANCES = ("geometry.source_origin_mm", "geometry.source_detector_mm")


def settle_scanner(contents: Contents, frames: Frames, notes: Notes) -> tuple[Geometry, Detector] | None:
    """The geometry on the binned detector, without angles, axis and grid. None if values are missing."""
    _check_detector_shape(contents, frames, notes)
    detector = _crop(frames, notes)
    beam = _settle_beam(contents, frames, notes)
    lengths = [
        notes.known(field, contents) for field in ((_PIXEL, *_DISTANCES) if beam != "parallel" else (_PIXEL,))
    ]
    if beam == "parallel":
        if notes.spec.geometry.source_origin_mm or notes.spec.geometry.source_detector_mm:
            notes.warn("distances_unused", "is parallel, so the distances to the source are not used", _BEAM)
        if lengths[0] is None:
            lengths[0] = notes.settle(_PIXEL, 1.0, "guess", "not in the files, so lengths are in pixels")
        lengths += [math.inf, math.inf]
    for field, length in zip((_PIXEL, *_DISTANCES), lengths, strict=True):
        if length is None:
            notes.refuse("missing", f"is not in the files, and a {beam} beam needs it; set it in mm", field)
    if None in lengths:
        return None
    pixel, near, far = lengths
    height = _pixel_height(contents, pixel, notes)
    middle = (frames.rows - 1) / 2
    row = notes.known(_ROW, contents) if frames.has_rows else None
    row = middle if row is None else row
    tilt = notes.known("geometry.tilt_deg", contents) or 0.0
    if tilt and frames.rows < 2:
        raise InputError("needs a scan with several rows; remove it", "geometry.tilt_deg")
    detector = replace(detector, tilt_deg=tilt, pivot=(row, (frames.columns - 1) / 2), aspect=height / pixel)
    rows, columns = detector.binned_shape
    is_3d = _is_3d(beam, frames, rows, notes)
    scanner = Geometry(
        beam="fan" if beam == "cone" and not is_3d else beam,
        angles_deg=np.zeros(1),
        columns=columns,
        rows=rows if is_3d else None,
        pixel_mm=pixel * detector.column_bin,
        pixel_height_mm=height * detector.row_bin if is_3d else math.nan,
        center_px=(columns - 1) / 2,
        center_row_px=detector.binned_row(row) if is_3d else math.nan,
        source_origin_mm=near,
        source_detector_mm=far,
        shape=(1, 1, 1) if is_3d else (1, 1),
        voxel_mm=1e-15,
    )
    return scanner, detector


def _check_detector_shape(contents: Contents, frames: Frames, notes: Notes) -> None:
    declared, shape = contents.detector_shape, [frames.rows, frames.columns]
    if declared is None or declared.value == shape:
        return
    message = f"{declared.origin} describes images of {declared.value}, but these are {shape}"
    contents.facts.pop(_ROW, None)
    if declared.value[1] != frames.columns and notes.spec.geometry.pixel_mm is None:
        raise InputError(f"{message}; if they were binned or cropped, set their pitch", _PIXEL)
    notes.warn("detector_shape", f"{message}, so the central ray is not taken from it", _ROW)


def _crop(frames: Frames, notes: Notes) -> Detector:
    rows = span(notes.stated("preprocess.rows"), frames.rows, "rows", "preprocess.rows")
    columns = span(notes.stated("preprocess.columns"), frames.columns, "columns", "preprocess.columns")
    bin = notes.spec.preprocess.bin
    if len(columns) < 2 * bin:
        field = "preprocess.bin" if bin > 1 else "preprocess.columns"
        raise InputError(f"leaves fewer than 2 of the {frames.columns} columns", field)
    shape = (frames.rows, frames.columns)
    return Detector(shape=shape, rows=rows, columns=columns, row_bin=min(bin, len(rows)), column_bin=bin)


def _settle_beam(contents: Contents, frames: Frames, notes: Notes) -> Beam:
    geometry, fact = notes.spec.geometry, contents.facts.get(_BEAM)
    stated_distances = geometry.source_origin_mm or geometry.source_detector_mm
    diverging: Beam = "cone" if frames.rows > 1 else "fan"
    if geometry.beam or (fact and not (fact.value == "parallel" and stated_distances)):
        return notes.known(_BEAM, contents)
    if stated_distances or any(field in contents.facts for field in _DISTANCES):
        return notes.settle(_BEAM, diverging, "default", "there is a distance to the source")
    notes.warn("beam_assumed", f"is taken to be parallel; for a laboratory scanner set {diverging}", _BEAM)
    return notes.settle(_BEAM, "parallel", "guess", "nothing gives a distance to the source")


def _pixel_height(contents: Contents, pixel: float, notes: Notes) -> float:
    width, height = contents.facts.get(_PIXEL), contents.facts.get(_HEIGHT)
    # Pixels that are square in the file stay square when the spec changes their width.
    if height and (width is None or math.isclose(width.value, height.value)):
        del contents.facts[_HEIGHT]
    return notes.known(_HEIGHT, contents) or pixel


def _is_3d(beam: str, frames: Frames, rows: int, notes: Notes) -> bool:
    shape = notes.spec.volume.shape
    if beam == "fan" and rows > 1:
        raise InputError(
            f"is fan, but the scan has {rows} rows; set cone, or keep one with preprocess.rows", _BEAM
        )
    if rows > 1:
        return True
    return beam != "fan" and (
        frames.has_rows if shape is None else len(shape) == 3 and (frames.has_rows or shape[0] == 1)
    )
