"""Settles the path of a scan: a circle with what the spec adds to it, or vectors."""

from dataclasses import replace

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import paths
from trex_core.geometry.flips import Flips
from trex_core.geometry.geometry import Geometry
from trex_core.geometry.grid import Grid
from trex_core.geometry.readout import Readout
from trex_core.geometry.scanner import FrameSize, crop, is_3d
from trex_core.geometry.vectors import MATRICES, VECTORS, checked_views, from_matrices
from trex_core.geometry.views import Detector, Path, Views
from trex_core.spec.geometry import ORBIT_FIELDS
from trex_core.spec.provenance import Provenance

HELIX, LAMINO, SHIFTS = "geometry.helix_mm_per_turn", "geometry.lamino_deg", "geometry.shifts_px"
HEIGHTS = "geometry.heights_mm"


def settle_vectors(
    frames: FrameSize, count: int, provenance: Provenance, from_file: np.ndarray | None = None
) -> Views | None:
    """Of the whole scan on the real detector, or None. `from_file` is what the spec's file holds."""
    spec, fact = provenance.spec.geometry, provenance.facts.pop(VECTORS, None)
    field = MATRICES if spec.matrices is not None else VECTORS
    stated = provenance.from_spec(field)
    if stated is None and fact is None:
        return None
    if isinstance(stated, str) and from_file is None:
        raise InputError("names a file, but there are no files; give the numbers themselves", field)
    if stated is None and fact and (own := spec.stated(ORBIT_FIELDS)):
        message = f"is for a circle, but {fact.origin} gives each view's position; remove it"
        raise InputError(message, f"geometry.{own[0]}")
    table = (
        from_file if isinstance(stated, str) else np.array(fact.value if stated is None and fact else stated)
    )
    assert table is not None
    if len(table) != count:
        raise InputError(
            f"has {len(table)} views, but the scan has {count}; give one for each, before `views`", field
        )
    for name in (*ORBIT_FIELDS, "pixel_mm"):
        provenance.facts.pop(f"geometry.{name}", None)
    if field == MATRICES:
        detector = Detector(frames.columns, frames.rows)
        return from_matrices(table.reshape(-1, 3, 4), detector, provenance.from_spec("geometry.pixel_mm"))
    if stated is None and fact:
        provenance.show(VECTORS, f"{count} views", "guess" if fact.assumed else "file", fact.origin)
    beam = provenance.from_spec_or_file("geometry.beam")
    if beam is None:
        are_unit = np.allclose(
            np.linalg.norm(table[:, : table.shape[1] // 4 + table.shape[1] % 4 // 2], axis=1), 1, atol=1e-4
        )
        beam = "parallel" if are_unit else "cone" if frames.rows > 1 else "fan"
        provenance.record(
            "geometry.beam", beam, "guess", f"the first vectors {'have' if are_unit else 'lack'} length 1"
        )
    return checked_views(table, beam != "parallel")


def read_out(views: Views, frames: FrameSize, provenance: Provenance) -> tuple[Geometry, Readout]:
    """On the cropped and binned detector, and without a grid."""
    readout = crop(frames, provenance)
    rows, columns = readout.binned_shape
    bins = readout.row_bin, readout.column_bin
    middle = np.array([readout.rows.start, readout.columns.start]) + np.multiply((rows, columns), bins) / 2
    views = views.moved(middle - np.divide(readout.shape, 2), bins)
    beam = "parallel" if not views.has_point_source else "cone" if rows > 1 else "fan"
    detector = Detector(columns, rows if is_3d(beam, frames, rows, provenance) else None)
    return Geometry.of_views(Grid((1, 1, 1)[not detector.rows :], 1e-15), detector, views), readout


def upright(scanner: Geometry) -> tuple[Geometry, Flips]:
    """With the images turned over as the fast kernels and FBP want them."""
    flips = Flips(*paths.mirrored_axes(scanner.views))
    views = scanner.views.moved(np.zeros(2), (1 - 2 * flips.rows, 1 - 2 * flips.columns))
    return Geometry.of_views(scanner.grid, scanner.detector, views), flips


def settle_shifts(count: int, provenance: Provenance) -> np.ndarray | None:
    """[view, (rows, columns)] for the whole scan, on the images as stored."""
    fact = provenance.facts.pop(SHIFTS, None)
    shifts = provenance.from_spec(SHIFTS)
    if shifts is None and fact and not provenance.predates("0.3.0"):
        shifts = provenance.record(
            SHIFTS, np.round(fact.value, 4).tolist(), "guess" if fact.assumed else "file", fact.origin
        )
    if not shifts:
        return None
    if len(shifts) != count:
        raise InputError(f"has {len(shifts)} views, but the scan has {count}; give a pair for each", SHIFTS)
    return np.array(shifts, np.float64)


def settle_heights(count: int, provenance: Provenance) -> np.ndarray:
    """Zeros, unless the scan is of stacked circles."""
    if (fact := provenance.facts.get(HEIGHTS)) and isinstance(fact.value, np.ndarray):
        provenance.facts[HEIGHTS] = replace(fact, value=fact.value.round(6).tolist())
    heights = provenance.from_spec_or_file(HEIGHTS) or [0.0] * count
    if len(heights) != count:
        raise InputError(
            f"has {len(heights)} values, but the scan has {count} views; give one for each", HEIGHTS
        )
    return np.array(heights, np.float64)


def bent(
    circle: Geometry,
    angles_deg: np.ndarray,
    chosen: np.ndarray,
    rise_mm: float,
    climb_deg: float,
    heights_mm: np.ndarray,
) -> Geometry:
    """`circle` has the `chosen` ones of the whole scan's angles."""
    is_stacked = bool(np.ptp(heights_mm[chosen]))
    if not (rise_mm or climb_deg or is_stacked):
        return circle
    if not circle.is_3d:
        raise InputError(
            "needs a scan with rows; remove it", HELIX if rise_mm else LAMINO if climb_deg else HEIGHTS
        )
    whole = circle.changed(angles_deg=angles_deg).views
    heights = rise_mm * (angles_deg - (angles_deg.min() + angles_deg.max()) / 2) / 360
    if is_stacked:
        views = paths.lifted(paths.tilted(whole, climb_deg), heights + heights_mm)
        return Geometry(circle.grid, circle.detector, replace(views, path=Path("free"))).with_views(chosen)
    # In order of angle, so that the turns can be counted.
    order = np.argsort(angles_deg, kind="stable")
    views = paths.lifted(paths.tilted(whole, climb_deg), heights)
    path = paths.classified(replace(views, vectors_mm=views.vectors_mm[order]), circle.detector).path
    if path.kind == "free" and not climb_deg:
        path = Path("helix", rise_mm, float(np.ptp(angles_deg)) / 360)
    return Geometry(circle.grid, circle.detector, replace(views, path=path)).with_views(chosen)


def shifted(geometry: Geometry, shifts: np.ndarray | None, readout: Readout, flips: Flips) -> Geometry:
    """An image that lies too far on was taken by a detector that lay too far back."""
    if shifts is None or not shifts.any():
        return geometry
    per_pixel = (
        (1 - 2 * flips.rows) / readout.row_bin * geometry.is_3d,
        (1 - 2 * flips.columns) / readout.column_bin,
    )
    return replace(geometry, views=geometry.views.moved(-shifts * per_pixel), orbit=None)


def nearest_circle(geometry: Geometry) -> Geometry:
    orbit = geometry.nearest
    orbit = replace(orbit, source_detector_mm=max(orbit.source_detector_mm, orbit.source_origin_mm))
    return Geometry(
        replace(geometry.grid, voxel_mm=1e-15, center_mm=(0, 0, 0)),
        geometry.detector,
        orbit.views(geometry.detector),
        orbit,
    )
