"""Scientific Data Exchange, the HDF5 layout of APS and other synchrotrons."""

from trex_core.io.assembly import assemble
from trex_core.io.layouts import by_leaf, learn_length
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.spec.reading import Axis

_AXIS_NAMES: dict[str, Axis] = {"theta": "view", "y": "row", "x": "column"}


def detect(files: ScanFiles) -> bool:
    data = files.projections()
    return data is not None and data.name.endswith("exchange/data")


def read(files: ScanFiles) -> RawScan:
    return assemble(files, describe=_describe)


def _describe(raw: RawScan, data: LazyArray, others: list[LazyArray]) -> None:
    leaves = by_leaf(others)
    raw.learn(f"{data.files[0].name} is a Data Exchange file", beam="parallel")
    axes = [_AXIS_NAMES.get(name.strip()) for name in data.attributes.get("axes", "").split(":")]
    if len(axes) == len(data.shape) == len(set(axes) - {None}):
        raw.learn(f"axes of {data.label}", axes=[axis for axis in axes if axis])
    # The detector's own pixel is before the lens, so only the size at the sample will do.
    for name in ("actualpixelsizex", "xactualpixelsize", "resolution"):
        learn_length(raw, "pixel_mm", leaves.get(name))
