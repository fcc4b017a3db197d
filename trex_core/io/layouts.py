"""What the formats share that keep a scan and its settings in one file."""

import re
from collections.abc import Sequence

import numpy as np

from trex_core.errors import InputError
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import FIELDS, MM_PER_UNIT, RawScan, Size

_PLAIN_NAMES: dict[Size, str] = {
    "source_origin_mm": "sourceoriginmm sod dso sid sad distancesourceorigin sourceorigin",
    "source_detector_mm": "sourcedetectormm sdd dsd distancesourcedetector sourcedetector",
    "pixel_mm": "pixelmm pixelsizepost du detectorpixelsize xpixelsize pixelsizex",
    "pixel_height_mm": "pixelheightmm dv ypixelsize pixelsizey",
}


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


def by_leaf(arrays: Sequence[LazyArray]) -> dict[str, LazyArray]:
    """The first array of each last name, in lower case and without punctuation."""
    return {re.sub(r"[^a-z0-9]", "", array.leaf.lower()): array for array in reversed(arrays)}


def learn_plain_names(raw: RawScan, data: LazyArray, others: Sequence[LazyArray]) -> None:
    """Lengths under names such as `sod` and `pixel_mm`."""
    leaves = by_leaf(others)
    unit = leaves["distanceunit"].text() if "distanceunit" in leaves else ""
    for size, names in _PLAIN_NAMES.items():
        for name in (name for name in names.split() if name in leaves):
            learn_length(raw, size, leaves[name], "mm" if name.endswith("mm") else unit, guess=True)


def learn_length(
    raw: RawScan, name: Size, variable: LazyArray | None, unit: str = "", *, guess: bool = False
) -> None:
    """Without a known unit the value is left out, or taken as mm if `guess`."""
    field = FIELDS[name]
    if variable is None or field in raw.facts or (number := variable.number()) is None or number <= 0:
        return
    unit = variable.attributes.get("units") or variable.attributes.get("unit") or unit
    if scale := MM_PER_UNIT.get(unit.strip().lower()):
        raw.learn_size(name, number * scale, variable.label)
    elif guess and not unit:
        raw.learn_size(name, number, f"{variable.label}, taken to be in mm", assumed=True)
    else:
        message = f"{variable.label} is {number:g} in no known unit, so it is not used; set this to use it"
        raw.warn("unknown_unit", message, field)


def learn_image_keys(raw: RawScan, data: LazyArray, others: Sequence[LazyArray]) -> None:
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
    raw.learn(key.label, axes=["view", "row", "column"])
    raw.use(key)


def length_mm(variable: LazyArray | None) -> float:
    """0 if there is none, or it has no unit."""
    if variable is None:
        return 0
    return abs(variable.number() or 0) * MM_PER_UNIT.get(variable.attributes.get("units", "").lower(), 0)


def energy_kev(variable: LazyArray | None) -> float:
    """Of the photons. A storage ring's is in GeV, and is not."""
    if variable is None:
        return 0
    return (variable.number() or 0) * {"kev": 1, "ev": 1e-3}.get(
        variable.attributes.get("units", "").lower(), 0
    )
