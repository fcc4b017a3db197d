"""An MRC tilt series from an electron or X-ray microscope."""

from trex_core.io.assembly import assemble
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles


def detect(files: ScanFiles) -> bool:
    data = files.projections()
    return data is not None and data.attributes.get("format") == "mrc"


def read(files: ScanFiles) -> RawScan:
    return assemble(files, describe=_describe)


def _describe(raw: RawScan, data: LazyArray, others: list[LazyArray]) -> None:
    raw.learn(f"{data.label} is a tilt series", beam="parallel", assumed=True)
    if "pixel_mm" in data.attributes:
        raw.learn(f"header of {data.label}", pixel_mm=float(data.attributes["pixel_mm"]))
