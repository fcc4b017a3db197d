"""How files describe a scan: NXtomo, Data Exchange, Helsinki's struct, and plain names."""

import re
from collections.abc import Sequence

import numpy as np

from trex_core.errors import InputError
from trex_core.io.contents import MM_PER_UNIT, Contents
from trex_core.io.variable import Variable, words

_PLAIN_NAMES = {
    "geometry.source_origin_mm": "sourceoriginmm sod dso sid sad distancesourceorigin sourceorigin",
    "geometry.source_detector_mm": "sourcedetectormm sdd dsd distancesourcedetector sourcedetector",
    "geometry.pixel_mm": "pixelmm pixelsizepost du detectorpixelsize xpixelsize pixelsizex",
    "geometry.pixel_height_mm": "pixelheightmm dv ypixelsize pixelsizey",
}
_AXIS_NAMES = {"theta": "view", "y": "row", "x": "column"}


def standard_data(variables: Sequence[Variable]) -> list[Variable]:
    """The projections of each Data Exchange or NXtomo entry, even if they cannot be read."""
    found = [v for v in variables if v.name == "exchange/data"]
    for definition in variables:
        if definition.leaf == "definition" and definition.text() == "NXtomo":
            entry = definition.name.removesuffix("definition")
            places = (f"{entry}instrument/detector/data", f"{entry}data/data")
            own = [v for name in places for v in variables if v.name == name and _together(v, definition)]
            found += ([v for v in own if not v.problem] or own)[:1]
    return found


def _together(one: Variable, other: Variable) -> bool:
    return bool(one.files and other.files and one.files[0].path == other.files[0].path)


def nearest_first(variables: Sequence[Variable], data: Variable) -> list[Variable]:
    """The other arrays of the file that holds `data`, from those in its own group outwards."""
    identity = data.attributes.get("identity", data)
    homes = [v.name.split("/") for v in variables if v.attributes.get("identity", v) == identity]

    def closeness(variable: Variable) -> tuple[int, int]:
        parts = variable.name.split("/")
        shared = [
            next((i for i, (a, b) in enumerate(zip(parts, home, strict=False)) if a != b), 0)
            for home in [data.name.split("/"), *homes]
        ]
        return -shared[0], -max(shared)

    return sorted((v for v in variables if v is not data and v.name and _together(v, data)), key=closeness)


def describe(contents: Contents, data: Variable, others: Sequence[Variable]) -> None:
    """Learn what the arrays around `data`, nearest first, say of the scan."""
    by_leaf: dict[str, Variable] = {}
    for variable in others:
        by_leaf.setdefault(re.sub(r"[^a-z0-9]", "", variable.leaf.lower()), variable)
    _image_keys(contents, data, others)
    if "distancesourceorigin" in by_leaf and "geometrytype" in by_leaf:
        _helsinki(contents, data, by_leaf)
    unit = by_leaf["distanceunit"].text() if "distanceunit" in by_leaf else ""
    if data.name.endswith("exchange/data"):
        _data_exchange(contents, data, by_leaf)
    elif contents.image_keys is not None:
        _nexus(contents, data, others)
    else:
        for field, names in _PLAIN_NAMES.items():
            for name in (name for name in names.split() if name in by_leaf):
                _learn_length(
                    contents, field, by_leaf[name], "mm" if name.endswith("mm") else unit, guess=True
                )
    if data.attributes.get("format") == "mrc":
        contents.learn("geometry.beam", "parallel", f"{data.label} is a tilt series", assumed=True)
        if "pixel_mm" in data.attributes:
            contents.learn("geometry.pixel_mm", float(data.attributes["pixel_mm"]), f"header of {data.label}")
    if data.pattern and words(data.leaf) & {"sino", "sinogram"}:
        contents.learn(
            "input.axes", ["row", "view", "column"], "the files are named as sinograms", assumed=True
        )


def _learn_length(
    contents: Contents, field: str, variable: Variable | None, unit: str = "", *, guess: bool = False
) -> None:
    """Without a known unit the value is left out, or taken as mm if `guess`."""
    if variable is None or field in contents.facts or (number := variable.number()) is None or number <= 0:
        return
    unit = variable.attributes.get("units") or variable.attributes.get("unit") or unit
    if scale := MM_PER_UNIT.get(unit.strip().lower()):
        contents.learn(field, number * scale, variable.label)
    elif guess and not unit:
        contents.learn(field, number, f"{variable.label}, taken to be in mm", assumed=True)
    else:
        message = f"{variable.label} is {number:g} in no known unit, so it is not used; set this to use it"
        contents.warn("unknown_unit", message, field)


def _image_keys(contents: Contents, data: Variable, others: Sequence[Variable]) -> None:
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
    contents.image_keys = values.astype(np.int64)
    contents.learn("input.axes", ["view", "row", "column"], key.label)
    contents.use(key)


def _helsinki(contents: Contents, data: Variable, by_leaf: dict[str, Variable]) -> None:
    origin = f"the Helsinki struct in {data.files[0].name}"
    solid = data.long_axes == 3
    contents.learn("input.kind", "line_integrals", origin)
    contents.learn("input.axes", ["column", "view", "row"] if solid else ["view", "column"], origin)
    # It says Cone of the middle row alone, too.
    parallel = by_leaf["geometrytype"].text().lower().startswith("parallel")
    contents.learn("geometry.beam", "parallel" if parallel else "cone" if solid else "fan", origin)
    if "angles" in by_leaf:
        by_leaf["angles"].attributes["units"] = "degrees"
    unit = by_leaf["distanceunit"].text() if "distanceunit" in by_leaf else "mm"
    _learn_length(contents, "geometry.pixel_mm", by_leaf.get("pixelsizepost"), unit)
    effective, near, far = (
        by_leaf[name].number() if name in by_leaf else None
        for name in ("effectivepixelsize", "distancesourceorigin", "distancesourcedetector")
    )
    if effective and near and far and unit == "mm":
        contents.learn("geometry.pixel_mm", effective * far / near, f"effectivePixelSize of {origin}")


def _data_exchange(contents: Contents, data: Variable, by_leaf: dict[str, Variable]) -> None:
    contents.learn("geometry.beam", "parallel", f"{data.files[0].name} is a Data Exchange file")
    axes = [_AXIS_NAMES.get(name.strip()) for name in data.attributes.get("axes", "").split(":")]
    if len(axes) == len(data.shape) == len(set(axes) - {None}):
        contents.learn("input.axes", axes, f"axes of {data.label}")
    # The detector's own pixel is before the lens, so only the size at the sample will do.
    for name in ("actualpixelsizex", "xactualpixelsize", "resolution"):
        _learn_length(contents, "geometry.pixel_mm", by_leaf.get(name))


def _nexus(contents: Contents, data: Variable, others: Sequence[Variable]) -> None:
    def find(ending: str) -> Variable | None:
        return next((v for v in others if v.name.endswith(ending) and v.number()), None)

    contents.learn("geometry.beam", "parallel", f"{data.files[0].name} is an NXtomo file")
    _learn_length(contents, "geometry.pixel_mm", find("sample/x_pixel_size") or find("/x_pixel_size"))
    _learn_length(contents, "geometry.pixel_height_mm", find("sample/y_pixel_size") or find("/y_pixel_size"))
    source, detector = (_length_mm(find(f"{part}/distance")) for part in ("source", "detector"))
    # A source within a few metres is a laboratory's tube; a synchrotron's is tens of metres away.
    if source and detector and source < 5000:
        origin = f"the distances of source and detector in {data.files[0].name}"
        del contents.facts["geometry.beam"]
        contents.learn("geometry.beam", "cone", origin, assumed=True)
        contents.learn("geometry.source_origin_mm", source, origin)
        contents.learn("geometry.source_detector_mm", source + detector, origin)
        for field, name in (("geometry.pixel_mm", "x"), ("geometry.pixel_height_mm", "y")):
            contents.facts.pop(field, None)
            _learn_length(contents, field, find(f"detector/{name}_pixel_size"))


def _length_mm(variable: Variable | None) -> float:
    if variable is None:
        return 0
    return abs(variable.number() or 0) * MM_PER_UNIT.get(variable.attributes.get("units", "").lower(), 0)
