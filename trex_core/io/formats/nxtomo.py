"""NeXus NXtomo, and any HDF5 file that sorts its frames by an `image_key`."""

from trex_core.io.assembly import assemble
from trex_core.io.layouts import learn_length
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import MM_PER_UNIT, RawScan
from trex_core.io.scan_files import ScanFiles


def detect(files: ScanFiles) -> bool:
    data = files.projections()
    if data is None or len(data.shape) != 3 or data.name.endswith("exchange/data"):
        return False
    return any(array.leaf in ("image_key", "image_key_control") for array in files.beside_projections())


def read(files: ScanFiles) -> RawScan:
    return assemble(files, describe=_describe)


def _describe(raw: RawScan, data: LazyArray, others: list[LazyArray]) -> None:
    def find(ending: str) -> LazyArray | None:
        return next((v for v in others if v.name.endswith(ending) and v.number()), None)

    raw.learn(f"{data.files[0].name} is an NXtomo file", beam="parallel")
    learn_length(raw, "pixel_mm", find("sample/x_pixel_size") or find("/x_pixel_size"))
    learn_length(raw, "pixel_height_mm", find("sample/y_pixel_size") or find("/y_pixel_size"))
    source, detector = (_length_mm(find(f"{part}/distance")) for part in ("source", "detector"))
    # A source within a few metres is a laboratory's tube; a synchrotron's is tens of metres away.
    if source and detector and source < 5000:
        origin = f"the distances of source and detector in {data.files[0].name}"
        del raw.facts["geometry.beam"]
        raw.learn(origin, beam="cone", assumed=True)
        raw.learn(origin, source_origin_mm=source, source_detector_mm=source + detector)
        for field in ("geometry.pixel_mm", "geometry.pixel_height_mm"):
            raw.facts.pop(field, None)
        learn_length(raw, "pixel_mm", find("detector/x_pixel_size"))
        learn_length(raw, "pixel_height_mm", find("detector/y_pixel_size"))


def _length_mm(variable: LazyArray | None) -> float:
    if variable is None:
        return 0
    return abs(variable.number() or 0) * MM_PER_UNIT.get(variable.attributes.get("units", "").lower(), 0)
