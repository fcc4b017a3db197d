"""Scientific Data Exchange, the HDF5 layout of APS and other synchrotrons."""

import numpy as np

from trex_core.io.angles import Angles
from trex_core.io.assembly import assemble
from trex_core.io.layouts import by_leaf, energy_kev, learn_length, length_mm
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.spec.reading import Axis

_AXIS_NAMES: dict[str, Axis] = {"theta": "view", "y": "row", "x": "column"}


def detect(files: ScanFiles) -> bool:
    data = files.projections()
    return data is not None and data.name.endswith("exchange/data")


def read(files: ScanFiles) -> RawScan:
    raw = assemble(files, describe=_describe)
    settings = [array for array in files.beside_projections() if "acquisition/" in array.name]

    def setting(*endings: str) -> LazyArray | None:
        return next((a for a in settings if a.name.endswith(endings) and a.number() is not None), None)

    if not files.wanted.dark:
        raw.darks = _or_constant(raw.darks, setting("/dark_field_value", "/dark_fields/value"))
    if not files.wanted.flat:
        raw.flats = _or_constant(raw.flats, setting("/flat_field_value", "/flat_fields/value"))
    start, step = (setting(f"/rotation_{name}", f"/rotation/{name}") for name in ("start", "step"))
    has_theta = any(array.leaf == "theta" and array.long_axes for array in files.beside_projections())
    if step and step.number() and not has_theta and not files.wanted.angles:
        first, listed, origin = (
            (start and start.number()) or 0,
            raw.angles,
            f"the start and step beside {step.label}",
        )

        def angles(views: int | None) -> Angles | None:
            found = listed(views)
            if views is None or (found and len(found.values) >= views):
                return found
            return Angles(first + (step.number() or 0) * np.arange(views), "deg", origin)

        raw.angles = angles
    return raw


def _or_constant(fields: list[LazyArray], value: LazyArray | None) -> list[LazyArray]:
    """APS writes one frame of zeros where it took none, and the level to use beside it."""
    is_placeholder = all(a.shape[:1] == (1,) and not a.problem and not np.any(a.array[0]) for a in fields)
    if not is_placeholder:
        return fields
    if value and (level := value.number()) and level > 0:
        return [LazyArray.of(np.array([level], np.float32), value.name, value.files[0])]
    return []


def _describe(raw: RawScan, data: LazyArray, others: list[LazyArray]) -> None:
    leaves = by_leaf(others)
    raw.learn(f"{data.files[0].name} is a Data Exchange file", beam="parallel")
    axes = [_AXIS_NAMES.get(name.strip()) for name in data.attributes.get("axes", "").split(":")]
    if len(axes) == len(data.shape) == len(set(axes) - {None}):
        raw.learn(f"axes of {data.label}", axes=[axis for axis in axes if axis])
    energy = next((array for array in others if array.name.endswith("monochromator/energy")), None)
    distances = (leaves.get(name) for name in ("propagationdistance", "detectordistance", "cameradistance"))
    raw.learn_phase(data.files[0].name, energy_kev(energy), next(filter(None, map(length_mm, distances)), 0))
    # The detector's own pixel is before the lens, so only the size at the sample will do.
    for name in ("actualpixelsizex", "xactualpixelsize", "resolution"):
        learn_length(raw, "pixel_mm", leaves.get(name))
