"""Settles the beam, the distances and the detector."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import WIDEST_FAN_DEG, Geometry
from trex_core.geometry.readout import Readout
from trex_core.geometry.selection import span
from trex_core.spec.geometry import Beam
from trex_core.spec.provenance import Fact, Provenance

_BEAM = "geometry.beam"
_PIXEL = "geometry.pixel_mm"
_HEIGHT = "geometry.pixel_height_mm"
_CENTER = "geometry.center_px"
_ROW = "geometry.center_row_px"
_DISTANCES = ("geometry.source_origin_mm", "geometry.source_detector_mm")


class FrameSize(NamedTuple):
    rows: int
    columns: int
    has_rows: bool
    """False for a sinogram, whose one row has no axis."""


def settle_scanner(
    frames: FrameSize, declared: Fact | None, provenance: Provenance
) -> tuple[Geometry, Readout] | None:
    """The geometry on the binned detector, without angles, axis and grid. None if values are missing.

    `declared` is the [rows, columns] that the files' settings were written for.
    """
    _check_detector_shape(declared, frames, provenance)
    readout = crop(frames, provenance)
    beam = _settle_beam(frames, provenance)
    lengths = [
        provenance.from_spec_or_file(field)
        for field in ((_PIXEL, *_DISTANCES) if beam != "parallel" else (_PIXEL,))
    ]
    if beam == "parallel":
        if provenance.spec.geometry.source_origin_mm or provenance.spec.geometry.source_detector_mm:
            provenance.warn(
                "distances_unused", "is parallel, so the distances to the source are not used", _BEAM
            )
        if lengths[0] is None:
            lengths[0] = provenance.record(_PIXEL, 1.0, "guess", "not in the files, so lengths are in pixels")
        lengths += [math.inf, math.inf]
    for field, length in zip((_PIXEL, *_DISTANCES), lengths, strict=True):
        if length is None:
            provenance.refuse(
                "missing", f"is not in the files, and a {beam} beam needs it; set it in mm", field
            )
    if None in lengths:
        return None
    pixel, near, far = lengths
    height = _pixel_height(pixel, provenance)
    middle = (frames.rows - 1) / 2
    row = provenance.from_spec_or_file(_ROW) if frames.has_rows else None
    row = middle if row is None else row
    tilt = provenance.from_spec_or_file("geometry.tilt_deg") or 0.0
    if tilt and frames.rows < 2:
        raise InputError("needs a scan with several rows; remove it", "geometry.tilt_deg")
    readout = replace(readout, tilt_deg=tilt, pivot=(row, (frames.columns - 1) / 2), aspect=height / pixel)
    slant = provenance.from_spec_or_file("geometry.slant_deg") or 0.0
    is_curved = provenance.from_spec_or_file("geometry.detector") == "curved"
    if beam == "parallel" and (slant or is_curved):
        field = "geometry.slant_deg" if slant else "geometry.detector"
        raise InputError("needs a fan or cone beam; remove it, or give the distances to the source", field)
    if is_curved and frames.columns * pixel / far > math.radians(WIDEST_FAN_DEG):
        message = f"makes an arc of over {WIDEST_FAN_DEG}°; check that the pixel and both distances are in mm"
        raise InputError(message, _PIXEL)
    readout = replace(readout, slant_deg=slant, is_curved=is_curved, distance_px=far / pixel)
    readout = replace(readout, is_linear=provenance.predates("0.3.0"))
    rows, columns = readout.binned_shape
    has_slices = is_3d(beam, frames, rows, provenance)
    scanner = Geometry.circular(
        beam="fan" if beam == "cone" and not has_slices else beam,
        angles_deg=np.zeros(1),
        columns=columns,
        rows=rows if has_slices else None,
        pixel_mm=pixel * readout.column_bin,
        pixel_height_mm=height * readout.row_bin if has_slices else math.nan,
        center_px=(columns - 1) / 2,
        center_row_px=readout.binned_row(row) if has_slices else math.nan,
        source_origin_mm=near,
        source_detector_mm=far,
        shape=(1, 1, 1) if has_slices else (1, 1),
        voxel_mm=1e-15,
    )
    return scanner, readout


def stated_center(readout: Readout, provenance: Provenance) -> float | None:
    """The axis's column on the real detector, if the spec or the files give it for sure."""
    if (
        provenance.spec.geometry.center_px == "auto"
        and (fact := provenance.facts.get(_CENTER))
        and fact.assumed
    ):
        return None
    stated = provenance.from_spec_or_file(_CENTER)
    if stated is not None and not readout.columns.start - 0.5 <= stated <= readout.columns.stop - 0.5:
        first, last = readout.columns[0], readout.columns[-1]
        raise InputError(
            f"is {stated:g}, off the columns {first} to {last}; count from the first column", _CENTER
        )
    return stated


def _check_detector_shape(declared: Fact | None, frames: FrameSize, provenance: Provenance) -> None:
    shape = [frames.rows, frames.columns]
    if declared is None or declared.value == shape:
        return
    message = f"{declared.origin} describes images of {declared.value}, but these are {shape}"
    provenance.facts.pop(_ROW, None)
    if declared.value[1] != frames.columns and provenance.spec.geometry.pixel_mm is None:
        raise InputError(f"{message}; if they were binned or cropped, set their pitch", _PIXEL)
    provenance.warn("detector_shape", f"{message}, so the central ray is not taken from it", _ROW)


def crop(frames: FrameSize, provenance: Provenance) -> Readout:
    rows = span(provenance.from_spec("preprocess.rows"), frames.rows, "rows", "preprocess.rows")
    columns = span(
        provenance.from_spec("preprocess.columns"), frames.columns, "columns", "preprocess.columns"
    )
    bin = provenance.spec.preprocess.bin
    if len(columns) < 2 * bin:
        field = "preprocess.bin" if bin > 1 else "preprocess.columns"
        raise InputError(f"leaves fewer than 2 of the {frames.columns} columns", field)
    shape = (frames.rows, frames.columns)
    return Readout(shape=shape, rows=rows, columns=columns, row_bin=min(bin, len(rows)), column_bin=bin)


def _settle_beam(frames: FrameSize, provenance: Provenance) -> Beam:
    geometry, fact = provenance.spec.geometry, provenance.facts.get(_BEAM)
    stated_distances = geometry.source_origin_mm or geometry.source_detector_mm
    diverging: Beam = "cone" if frames.rows > 1 else "fan"
    if geometry.beam or (fact and not (fact.value == "parallel" and stated_distances)):
        return provenance.from_spec_or_file(_BEAM)
    if stated_distances or any(field in provenance.facts for field in _DISTANCES):
        return provenance.record(_BEAM, diverging, "default", "there is a distance to the source")
    provenance.warn(
        "beam_assumed", f"is taken to be parallel; for a laboratory scanner set {diverging}", _BEAM
    )
    return provenance.record(_BEAM, "parallel", "guess", "nothing gives a distance to the source")


def _pixel_height(pixel: float, provenance: Provenance) -> float:
    width, height = provenance.facts.get(_PIXEL), provenance.facts.get(_HEIGHT)
    # Pixels that are square in the file stay square when the spec changes their width.
    if height and (width is None or math.isclose(width.value, height.value)):
        del provenance.facts[_HEIGHT]
    return provenance.from_spec_or_file(_HEIGHT) or pixel


def is_3d(beam: str, frames: FrameSize, rows: int, provenance: Provenance) -> bool:
    shape = provenance.spec.volume.shape
    if beam == "fan" and rows > 1:
        raise InputError(
            f"is fan, but the scan has {rows} rows; set cone, or keep one with preprocess.rows", _BEAM
        )
    if rows > 1:
        return True
    return beam != "fan" and (
        frames.has_rows if shape is None else len(shape) == 3 and (frames.has_rows or shape[0] == 1)
    )
