"""The corrections that assume something about the object, and so run only when the spec asks."""

from dataclasses import replace

import numpy as np

from trex_core.backends.layout import swap_rows_and_columns
from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.geometry.coverage import is_offset_scan
from trex_core.preprocess.chain import Chain
from trex_core.preprocess.exterior import Exterior
from trex_core.preprocess.hardening import Linearisation
from trex_core.preprocess.metal import MetalReduction, inpainted
from trex_core.preprocess.phase import PhaseRetrieval
from trex_core.scans.calibration.hardening import fit_curve
from trex_core.scans.calibration.materials import labelled, material_levels, metal_threshold
from trex_core.scans.calibration.trial import Trial
from trex_core.spec.provenance import Fact, Provenance

_PHASE, _HARDENING, _METAL = "preprocess.phase", "preprocess.beam_hardening", "preprocess.reduce_metal"
_DIAMETER = "preprocess.sample_diameter_mm"
_SIDE_SHARE = 32  # of the columns: enough to average the noise, and still at the edge
_HARDENING_COLUMNS = 320
_LEAST_BEND, _LEAST_EXPLAINED = 0.02, 0.1
_METAL_VOXELS = 2**23
_METAL_ROUNDS = 4  # each model's projections mend the rays from which the next is made


def find_phase_retrieval(
    scanner: Geometry, facts: dict[str, Fact], provenance: Provenance
) -> PhaseRetrieval | None:
    spec, orbit = provenance.from_spec(_PHASE), scanner.circle
    if spec is None:
        return None
    if provenance.source("geometry.pixel_mm") == "guess":
        raise InputError(
            "is needed for phase retrieval, and is not in the files; set it", "geometry.pixel_mm"
        )
    known = dict(facts)
    if orbit.has_point_source and orbit.source_detector_mm > orbit.source_origin_mm:
        known["distance_mm"] = Fact(orbit.source_detector_mm - orbit.source_origin_mm, "the geometry")
    left_out = [name for name in ("energy_kev", "distance_mm") if getattr(spec, name) is None]
    for name in left_out:
        if name not in known:
            raise InputError("is not in the files; set it", f"{_PHASE}.{name}")
        spec = spec.model_copy(update={name: known[name].value})
    if left_out:
        detail = ", ".join(f"{name} from {known[name].origin}" for name in left_out)
        provenance.record(_PHASE, spec.model_dump(), "file", detail)
    height_mm = orbit.pixel_height_mm if scanner.is_3d else orbit.pixel_mm
    step = PhaseRetrieval(spec, (height_mm, orbit.pixel_mm), orbit.magnification)
    if (length := step.lengths_px[1]) > scanner.columns:
        message = f"would blur over {length:.3g} pixels, which is more than the detector; check the units"
        raise InputError(message, _PHASE)
    if length < 0.1:
        provenance.warn(
            "phase_unused", f"reaches only {length:.2g} pixels, so it does nothing; check the units", _PHASE
        )
    return step


def check_round(geometry: Geometry, has_vectors: bool, provenance: Provenance) -> None:
    """These corrections reconstruct a circle to find their parameters."""
    asked = provenance.spec.preprocess
    if asked.align_views and has_vectors:
        raise InputError(
            "moves the views of an orbit, but vectors place each view already; remove it",
            "preprocess.align_views",
        )
    if geometry.orbit or (geometry.is_round and not asked.reduce_metal):
        return
    if asked.beam_hardening == "auto":
        raise InputError("can be fitted only on a circular scan; give the curve of such a scan", _HARDENING)
    if asked.align_views or asked.reduce_metal:
        raise InputError(
            "needs a circular scan; remove it", _METAL if asked.reduce_metal else "preprocess.align_views"
        )


def find_linearisation(chain: Chain, scanner: Geometry, provenance: Provenance) -> Linearisation | None:
    """`chain` and `scanner` may have more views than are reconstructed."""
    wanted = provenance.from_spec(_HARDENING)
    if wanted == "auto":
        curve = fit_curve(Trial.slice_of(chain, scanner, _HARDENING_COLUMNS))
        if curve.bend > _LEAST_BEND and curve.explained > _LEAST_EXPLAINED:
            wanted, detail = curve.coefficients, f"fitted; it raises the thickest rays by {curve.bend:.0%}"
        else:
            wanted, detail = [1.0], "no curve makes the materials more uniform, so none is applied"
        provenance.record(_HARDENING, wanted, "guess", detail)
        provenance.info("hardening_curve", detail, _HARDENING)
    elif wanted is not None and wanted[0] <= 0:
        raise InputError("must start with the factor of p itself, such as [1, 0.1]", _HARDENING)
    return None if wanted in (None, [1]) else Linearisation(wanted)


def find_exterior(scanner: Geometry, is_upright: bool, provenance: Provenance) -> Exterior | None:
    diameter_mm, columns = provenance.from_spec(_DIAMETER), scanner.columns
    if diameter_mm is None:
        return None
    if not is_upright:
        raise InputError("needs a circle or a helix; remove it", _DIAMETER)
    offsets = scanner.circle.axis_distances_mm(np.arange(columns))
    ends, width = np.abs(offsets[[0, -1]]), max(columns // _SIDE_SHARE, 1)
    sides, is_offset = (slice(0, width), slice(columns - width, columns)), is_offset_scan(scanner)
    seen_mm = ends.max() if is_offset else ends.min()
    if diameter_mm <= 2 * ends.max():
        message = (
            f"is within the field of view, {2 * ends.max():.3g} mm, so nothing lies outside; check the unit"
        )
        provenance.warn("diameter_unused", message, _DIAMETER)
        return None
    whole, inside = (2 * np.sqrt(np.maximum(r**2 - offsets**2, 0)) for r in (diameter_mm / 2, seen_mm))
    # An offset detector has only one side outside.
    right = np.full(columns, float(ends.argmax())) if is_offset else np.linspace(0, 1, columns)
    shapes = [
        share * (whole - inside) / whole[side].mean()
        for share, side in zip((1 - right, right), sides, strict=True)
    ]
    message = (
        f"what lies outside the {2 * seen_mm:.3g} mm in view is taken to be evenly dense, and subtracted"
    )
    provenance.info("exterior", message, _DIAMETER)
    return Exterior(np.array(shapes, np.float32), sides)


def find_metal_reduction(chain: Chain, scanner: Geometry, provenance: Provenance) -> MetalReduction | None:
    if not provenance.from_spec(_METAL):
        return None
    from scipy import ndimage

    trial = Trial.volume_of(chain, scanner, _METAL_VOXELS)
    image = trial.image(smooth=False)
    threshold = metal_threshold(trial.image()[np.broadcast_to(trial.in_view, image.shape)])
    if threshold is None:
        provenance.info(
            "no_metal", "nothing is dense and small enough to be metal, so nothing is changed", _METAL
        )
        return None
    is_metal = image > threshold
    spoilt = ndimage.maximum_filter(is_metal, 3).astype(np.float32)
    rays, trace = swap_rows_and_columns(trial.rays), swap_rows_and_columns(trial.project(spoilt)) > 0
    model = np.zeros_like(rays)
    for _ in range(_METAL_ROUNDS):
        without = trial.image(swap_rows_and_columns(inpainted(rays, trace, model)))
        levels = material_levels(without[np.broadcast_to(trial.in_view, image.shape)])
        rest = levels[labelled(without, levels)].astype(np.float32)
        model = swap_rows_and_columns(trial.project(rest))
    message = f"metal fills {is_metal.mean():.2%} of the volume; what lies close to it is partly inferred"
    provenance.info("metal", message, _METAL)
    return MetalReduction(
        geometry=replace(scanner, grid=trial.geometry.grid),
        positions=chain.frames.indices,
        # Blurred, or its sharp edges would streak the image in their turn.
        metal=ndimage.gaussian_filter(np.where(is_metal, image - rest, 0), 0.7, radius=1),
        spoilt=spoilt,
        rest=rest,
    )
