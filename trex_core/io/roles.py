"""Tells, by name and shape, which array is the projections, the flats, the darks and so on."""

import fnmatch
import math
from collections.abc import Sequence

from trex_core.errors import InputError
from trex_core.io.lazy_array import LazyArray, words

_ROLE_WORDS = {
    "dark": "dark darks darkfield darkfields darkend df dc di offset black",
    "flat": "flat flats flatfield flatfields white whites whitefield bright brightfield ff ob openbeam open "
    "air airraw i0 io blank gain ref refs",
    "weights": "weight weights",
    "other": "reference truth gt rec recon reconstruction vol volume mask spr arc slice slices",
}
_DATA_WORDS = (
    {"sinogram", "sinograms", "sino", "sinos", "projections", "projection", "projs", "proj", "prj"},
    {"data", "tomo", "raw", "counts", "radios", "m"},
)
_ANGLE_WORDS = {"angle", "angles", "theta", "thetas", "tilt", "tilts", "ang", "omega", "phi", "winkel"}


def role_of(variable: LazyArray, data: LazyArray | None = None) -> str | None:
    """By its name, or else its folder's. Where that repeats the name of `data`, only the rest counts."""
    if words(variable.leaf) & {"preview", "thumb", "thumbnail"}:
        return "other"
    for found, own in zip(_name_words(variable), _name_words(data) if data else (set(), set()), strict=True):
        found = found - own if own <= found else found
        for role, known in _ROLE_WORDS.items():
            if found & set(known.split()):
                return role
    return None


def _name_words(variable: LazyArray) -> tuple[set[str], set[str]]:
    return words(variable.leaf), words("".join(variable.key.split("/")[-2:-1]))


def names_angles(name: str) -> bool:
    found = words(name)
    return bool(found & _ANGLE_WORDS) and not found & {"dark", "white", "flat"}


def distinct(variables: Sequence[LazyArray]) -> list[LazyArray]:
    """Without further links to the same array."""
    found: dict[object, LazyArray] = {}
    for variable in variables:
        found.setdefault(variable.attributes.get("identity", variable), variable)
    return list(found.values())


def matches(pattern: str, name: str) -> bool:
    """Whether `pattern` is all of `name` or its last parts, or a folder that holds it."""
    pattern, name = pattern.replace("\\", "/").strip("/").casefold(), name.casefold()
    pattern = pattern.replace("[", "[[]")
    return any(fnmatch.fnmatchcase(name, form) for form in (pattern, f"*/{pattern}"))


def named(variables: Sequence[LazyArray], name: str, field: str) -> list[LazyArray]:
    """The arrays that a name in the spec means. MATLAB's dots may stand for slashes."""
    exact = [variable for variable in variables if variable.key == name.strip("/")]
    forms = (name, name.replace(".", "/"))
    found = exact or [
        variable
        for variable in variables
        if any(matches(form, variable.key) for form in forms)
        or (variable.files and matches(name, f"{variable.files[0].name}/{variable.name}"))
    ]
    if not found:
        arrays = [variable for variable in variables if variable.long_axes]
        raise InputError(f"nothing is named {name!r:.80}; there is {listing(arrays) or 'no array'}", field)
    return distinct(found)


def listing(variables: Sequence[LazyArray]) -> str:
    largest = sorted(variables, key=lambda variable: -math.prod(variable.shape))
    shown = ", ".join(f"{variable.label} {list(variable.shape)}" for variable in largest[:6])
    return shown + (f" and {len(largest) - 6} more" if len(largest) > 6 else "")


def choose_data(variables: Sequence[LazyArray]) -> LazyArray | None:
    """The projections, or None if nothing could be. Several rivals are an error, not a guess."""
    _check_readable(variables)
    linked = {file.path for v in variables for file in v.files[1:] if v.name and file.path != v.files[0].path}
    own = [v for v in variables if not (v.files and v.files[0].path in linked)]
    arrays = distinct([v for v in own if v.is_numeric and len(v.shape) >= 2 and v.long_axes])
    arrays = [v for v in arrays if v.long_axes > 1] or arrays
    if not arrays:
        return None
    plain = [v for v in arrays if role_of(v) is None]
    # A long series is the scan even if the sample is called white_oak.
    longest = max(arrays, key=lambda v: len(v.files))
    if longest.pattern and role_of(longest) != "other" and len(longest.files) > 3 and _dwarfs(longest, plain):
        plain = [longest]
    rivals = plain or [v for v in arrays if role_of(v) == "other"] or arrays
    if any(v.name for v in rivals) or not any(v.pattern for v in rivals):
        for known in _DATA_WORDS:
            if called := [v for v in rivals if words(v.leaf) & known]:
                rivals = [v for v in called if v.leaf.lower() in known] or called
                break
    largest = max(rivals, key=lambda v: math.prod(v.shape))
    if _dwarfs(largest, rivals):
        return largest
    raise InputError(f"several arrays could be the projections: {listing(rivals)}; name one", "input.data")


def _dwarfs(variable: LazyArray, others: Sequence[LazyArray]) -> bool:
    """Whether the others are mere strays: lone images beside a stack, or small tables."""
    size = math.prod(variable.shape)
    lone = variable.long_axes == 3 or variable.pattern is not None
    return all(
        other is variable
        or (lone and len(other.shape) == 2 and not other.name)
        or math.prod(other.shape) * 8 <= size
        for other in others
    )


def _check_readable(variables: Sequence[LazyArray]) -> None:
    """If the projections are there but unreadable, say so, and do not settle for another array."""
    usable = [v for v in variables if v.is_numeric and v.long_axes >= 2 and role_of(v) is None]
    known = set.union(*_DATA_WORDS)
    for broken in (variable for variable in variables if variable.problem):
        if broken.name:
            beside = [v for v in usable if v.files[0] is broken.files[0]]
            has_rival = any(v.long_axes == 3 or words(v.leaf) & known for v in beside)
            is_data = not has_rival and (
                broken.leaf.lower() in known or "virtual" in broken.attributes or len(variables) == 1
            )
        else:
            is_data = role_of(broken) is None and all(_bytes(v) <= _bytes(broken) for v in usable)
        if is_data:
            raise InputError(str(broken.problem))


def _bytes(variable: LazyArray) -> int:
    return sum(file.path.stat().st_size for file in variable.files)
