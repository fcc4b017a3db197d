"""NeXus NXtomo, and any HDF5 file that sorts its frames by an `image_key`."""

import math
import re

import numpy as np

from trex_core.io.assembly import assemble
from trex_core.io.layouts import energy_kev, learn_length, length_mm
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import FIELDS, RawScan, Size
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
    _learn_flips(raw, others)
    source, detector = (length_mm(find(f"{part}/distance")) for part in ("source", "detector"))
    energy = find("beam/incident_energy") or find("monochromator/energy") or find("source/energy")
    raw.learn_phase(data.files[0].name, energy_kev(energy), detector)
    # A source within a few metres is a laboratory's tube; a synchrotron's is tens of metres away.
    if source and detector and source < 5000:
        origin = f"the distances of source and detector in {data.files[0].name}"
        del raw.facts["geometry.beam"]
        raw.learn(origin, beam="cone", assumed=True)
        raw.learn(origin, source_origin_mm=source, source_detector_mm=source + detector)
        sizes: dict[Size, str] = {"pixel_mm": "x", "pixel_height_mm": "y"}
        for name, axis in sizes.items():
            raw.facts.pop(FIELDS[name], None)
            # The detector's own pixel may lie behind a lens, so the one at the sample comes first.
            if (at_sample := find(f"sample/{axis}_pixel_size")) and (length := length_mm(at_sample)):
                origin = f"{at_sample.label}, times the magnification"
                raw.learn_size(name, length * (source + detector) / source, origin)
            learn_length(raw, name, find(f"detector/{axis}_pixel_size"))


def _learn_flips(raw: RawScan, others: list[LazyArray]) -> None:
    """A half turn about y swaps left and right, one about x up and down, and one about the beam both."""
    turns = [array for array in others if "/detector/transformations/" in f"/{array.name}"]
    turns = [array for array in turns if array.name.rpartition("/")[0] == turns[0].name.rpartition("/")[0]]
    flipped, origin = np.zeros(2, bool), ""
    for turn in turns:
        angle = turn.number() if turn.attributes.get("transformation_type") == "rotation" else None
        if angle and turn.attributes.get("units", "").lower().startswith("rad"):
            angle = math.degrees(angle)
        if not angle or abs(math.remainder(angle, 360)) < 0.01:
            continue
        axis = np.abs(
            [float(part) for part in re.findall(r"-?[\d.]+(?:e-?\d+)?", turn.attributes.get("vector", ""))]
        )
        if abs(math.remainder(angle, 180)) > 0.01 or sorted(axis) != [0, 0, 1]:
            raw.warn(
                "unmodelled",
                f"the detector's turn of {angle:g}° in {turn.label} is not applied",
                "geometry.tilt_deg",
            )
            continue
        flipped ^= [axis[0] == 0, axis[1] == 0]
        origin = turn.label
    if not turns:
        for place, leaf in enumerate(("x_flipped", "y_flipped")):
            flag = next((array for array in others if array.name.endswith(f"detector/{leaf}")), None)
            if flag and (
                flag.text().lower() == "true" or (flag.dtype.kind in "biuf" and flag.values().any())
            ):
                flipped[place], origin = True, flag.label
    raw.learn(origin, flip_columns=bool(flipped[0]) or None, flip_rows=bool(flipped[1]) or None)
