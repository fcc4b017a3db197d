"""The MATLAB struct of the Finnish Inverse Problems Society's open data sets."""

from trex_core.io.assembly import assemble
from trex_core.io.layouts import by_leaf, learn_length, learn_plain_names
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles


def detect(files: ScanFiles) -> bool:
    return {"distancesourceorigin", "geometrytype"} <= by_leaf(files.beside_projections()).keys()


def read(files: ScanFiles) -> RawScan:
    return assemble(files, describe=_describe)


def _describe(raw: RawScan, data: LazyArray, others: list[LazyArray]) -> None:
    leaves = by_leaf(others)
    origin = f"the Helsinki struct in {data.files[0].name}"
    solid = data.long_axes == 3
    raw.learn(origin, kind="line_integrals")
    raw.learn(origin, axes=["column", "view", "row"] if solid else ["view", "column"])
    # It says Cone of the middle row alone, too.
    parallel = leaves["geometrytype"].text().lower().startswith("parallel")
    raw.learn(origin, beam="parallel" if parallel else "cone" if solid else "fan")
    if "angles" in leaves:
        leaves["angles"].attributes["units"] = "degrees"
    unit = leaves["distanceunit"].text() if "distanceunit" in leaves else "mm"
    learn_length(raw, "pixel_mm", leaves.get("pixelsizepost"), unit)
    effective, near, far = (
        leaves[name].number() if name in leaves else None
        for name in ("effectivepixelsize", "distancesourceorigin", "distancesourcedetector")
    )
    if effective and near and far and unit == "mm":
        raw.learn(f"effectivePixelSize of {origin}", pixel_mm=effective * far / near)
    learn_plain_names(raw, data, others)
