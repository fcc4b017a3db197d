"""How files describe a scan: NXtomo, Data Exchange, Helsinki's struct, and plain names."""

import re
from collections.abc import Sequence

import numpy as np

from trex_core.errors import InputError
from trex_core.io.lazy_array import LazyArray, words
from trex_core.io.raw_scan import MM_PER_UNIT, RawScan

_PLAIN_NAMES = {
    "geometry.source_origin_mm": "sourceoriginmm sod dso sid sad distancesourceorigin sourceorigin",
    "geometry.source_detector_mm": "sourcedetectormm sdd dsd distancesourcedetector sourcedetector",
    "geometry.pixel_mm": "pixelmm pixelsizepost du detectorpixelsize xpixelsize pixelsizex",
    "geometry.pixel_height_mm": "pixelheightmm dv ypixelsize pixelsizey",
}
_AXIS_NAMES = {"theta": "view", "y": "row", "x": "column"}


def standard_data(variables: Sequence[LazyArray]) -> list[LazyArray]:
    """The projections of each Data Exchange or NXtomo entry, even if they cannot be read."""
    found = [v for v in variables if v.name == "exchange/data"]
    for definition in variables:
        if definition.leaf == "definition" and definition.text() == "NXtomo":
            entry = definition.name.removesuffix("definition")
            places = (f"{entry}instrument/detector/data", f"{entry}data/data")
            own = [v for name in places for v in variables if v.name == name and _together(v, definition)]
            found += ([v for v in own if not v.problem] or own)[:1]
    return found


def _together(one: LazyArray, other: LazyArray) -> bool:
    return bool(one.files and other.files and one.files[0].path == other.files[0].path)


def nearest_first(variables: Sequence[LazyArray], data: LazyArray) -> list[LazyArray]:
    """The other arrays of the file that holds `data`, from those in its own group outwards."""
    identity = data.attributes.get("identity", data)
    homes = [v.name.split("/") for v in variables if v.attributes.get("identity", v) == identity]

    def closeness(variable: LazyArray) -> tuple[int, int]:
        parts = variable.name.split("/")
        shared = [
            next((i for i, (a, b) in enumerate(zip(parts, home, strict=False)) if a != b), 0)
            for home in [data.name.split("/"), *homes]
        ]
        return -shared[0], -max(shared)

    return sorted((v for v in variables if v is not data and v.name and _together(v, data)), key=closeness)


def describe(raw: RawScan, data: LazyArray, others: Sequence[LazyArray]) -> None:
    """Learn what the arrays around `data`, nearest first, say of the scan."""
    by_leaf: dict[str, LazyArray] = {}
    for variable in others:
        by_leaf.setdefault(re.sub(r"[^a-z0-9]", "", variable.leaf.lower()), variable)
    _image_keys(raw, data, others)
    if "distancesourceorigin" in by_leaf and "geometrytype" in by_leaf:
        _helsinki(raw, data, by_leaf)
    unit = by_leaf["distanceunit"].text() if "distanceunit" in by_leaf else ""
    if data.name.endswith("exchange/data"):
        _data_exchange(raw, data, by_leaf)
    elif raw.image_keys is not None:
        _nexus(raw, data, others)
    else:
        for field, names in _PLAIN_NAMES.items():
            for name in (name for name in names.split() if name in by_leaf):
                _learn_length(raw, field, by_leaf[name], "mm" if name.endswith("mm") else unit, guess=True)
    if data.attributes.get("format") == "mrc":
        raw.learn("geometry.beam", "parallel", f"{data.label} is a tilt series", assumed=True)
        if "pixel_mm" in data.attributes:
            raw.learn("geometry.pixel_mm", float(data.attributes["pixel_mm"]), f"header of {data.label}")
    if data.pattern and words(data.leaf) & {"sino", "sinogram"}:
        raw.learn("input.axes", ["row", "view", "column"], "the files are named as sinograms", assumed=True)


def _learn_length(
    raw: RawScan, field: str, variable: LazyArray | None, unit: str = "", *, guess: bool = False
) -> None:
    """Without a known unit the value is left out, or taken as mm if `guess`."""
    if variable is None or field in raw.facts or (number := variable.number()) is None or number <= 0:
        return
    unit = variable.attributes.get("units") or variable.attributes.get("unit") or unit
    if scale := MM_PER_UNIT.get(unit.strip().lower()):
        raw.learn(field, number * scale, variable.label)
    elif guess and not unit:
        raw.learn(field, number, f"{variable.label}, taken to be in mm", assumed=True)
    else:
        message = f"{variable.label} is {number:g} in no known unit, so it is not used; set this to use it"
        raw.warn("unknown_unit", message, field)


def _image_keys(raw: RawScan, data: LazyArray, others: Sequence[LazyArray]) -> None:
    # ESRF marks its alignment images only in image_key_control.
    keys = [v for leaf in ("image_key_control", "image_key") for v in others if v.leaf == leaf]
    if not keys or len(data.shape) != 3:
        return
    key = min(keys, key=lambda v: others.index(v) - 50 * (v.leaf != "image_key"))
    values = key.values().ravel()
    if len(values) != data.shape[0]:
        raise InputError(
            f"{key.label} has {len(values)} entries for {data.shape[0]} frames; the file is incomplete"
        )
    raw.image_keys = values.astype(np.int64)
    raw.learn("input.axes", ["view", "row", "column"], key.label)
    raw.use(key)


def _helsinki(raw: RawScan, data: LazyArray, by_leaf: dict[str, LazyArray]) -> None:
    origin = f"the Helsinki struct in {data.files[0].name}"
    solid = data.long_axes == 3
    raw.learn("input.kind", "line_integrals", origin)
    raw.learn("input.axes", ["column", "view", "row"] if solid else ["view", "column"], origin)
    # It says Cone of the middle row alone, too.
    parallel = by_leaf["geometrytype"].text().lower().startswith("parallel")
    raw.learn("geometry.beam", "parallel" if parallel else "cone" if solid else "fan", origin)
    if "angles" in by_leaf:
        by_leaf["angles"].attributes["units"] = "degrees"
    unit = by_leaf["distanceunit"].text() if "distanceunit" in by_leaf else "mm"
    _learn_length(raw, "geometry.pixel_mm", by_leaf.get("pixelsizepost"), unit)
    effective, near, far = (
        by_leaf[name].number() if name in by_leaf else None
        for name in ("effectivepixelsize", "distancesourceorigin", "distancesourcedetector")
    )
    if effective and near and far and unit == "mm":
        raw.learn("geometry.pixel_mm", effective * far / near, f"effectivePixelSize of {origin}")


def _data_exchange(raw: RawScan, data: LazyArray, by_leaf: dict[str, LazyArray]) -> None:
    raw.learn("geometry.beam", "parallel", f"{data.files[0].name} is a Data Exchange file")
    axes = [_AXIS_NAMES.get(name.strip()) for name in data.attributes.get("axes", "").split(":")]
    if len(axes) == len(data.shape) == len(set(axes) - {None}):
        raw.learn("input.axes", axes, f"axes of {data.label}")
    # The detector's own pixel is before the lens, so only the size at the sample will do.
    for name in ("actualpixelsizex", "xactualpixelsize", "resolution"):
        _learn_length(raw, "geometry.pixel_mm", by_leaf.get(name))


def _nexus(raw: RawScan, data: LazyArray, others: Sequence[LazyArray]) -> None:
    def find(ending: str) -> LazyArray | None:
        return next((v for v in others if v.name.endswith(ending) and v.number()), None)

    raw.learn("geometry.beam", "parallel", f"{data.files[0].name} is an NXtomo file")
    _learn_length(raw, "geometry.pixel_mm", find("sample/x_pixel_size") or find("/x_pixel_size"))
    _learn_length(raw, "geometry.pixel_height_mm", find("sample/y_pixel_size") or find("/y_pixel_size"))
    source, detector = (_length_mm(find(f"{part}/distance")) for part in ("source", "detector"))
    # A source within a few metres is a laboratory's tube; a synchrotron's is tens of metres away.
    if source and detector and source < 5000:
        origin = f"the distances of source and detector in {data.files[0].name}"
        del raw.facts["geometry.beam"]
        raw.learn("geometry.beam", "cone", origin, assumed=True)
        raw.learn("geometry.source_origin_mm", source, origin)
        raw.learn("geometry.source_detector_mm", source + detector, origin)
        for field, name in (("geometry.pixel_mm", "x"), ("geometry.pixel_height_mm", "y")):
            raw.facts.pop(field, None)
            _learn_length(raw, field, find(f"detector/{name}_pixel_size"))


def _length_mm(variable: LazyArray | None) -> float:
    if variable is None:
        return 0
    return abs(variable.number() or 0) * MM_PER_UNIT.get(variable.attributes.get("units", "").lower(), 0)
