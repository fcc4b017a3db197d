"""Finds the format of what the user gave, and has it read."""

import functools
import os
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io import roles
from trex_core.io.files import Limits, gather, reading
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.spec import registry
from trex_core.spec.reading import InputSpec

_GROUP = "trex.formats"


@functools.cache
def formats() -> dict[str, ModuleType]:
    """By name, from plug-ins first, so that one can take over a built-in format's files."""
    modules = registry.load_modules(f"{__package__}.formats", _GROUP)
    whole = {}
    for name, module in sorted(modules.items(), key=lambda item: item[1].__name__.startswith("trex_core.")):
        if all(callable(getattr(module, function, None)) for function in ("detect", "read")):
            whole[name] = module
        else:
            registry.record_failure(_GROUP, name, "it needs the functions detect(files) and read(files)")
    return whole


def discover(raw: RawScan, source: Any, wanted: InputSpec, root: Path | None, limits: Limits) -> None:
    """Fill in `raw`, which keeps what was learnt even if this raises."""
    paths = _paths(source)
    if paths is None:
        for name in ("data", "flat", "dark", "angles", "raw"):
            if getattr(wanted, name):
                raise InputError(
                    "names something in a file, but the scan is an array; remove it", f"input.{name}"
                )
        raw.data = LazyArray.of(as_array(source, "the projections"))
        return
    given = gather(paths, root, limits)
    files = ScanFiles(given, wanted, limits, RawScan(files=list(given)))
    try:
        files.draft = _read(files)
    except InputError as error:
        broken = [f"; {failure}" for failure in registry.load_failures(_GROUP)]
        raise type(error)(error.message + "".join(broken), error.field) from None
    finally:
        vars(raw).update(vars(files.draft))


def _read(files: ScanFiles) -> RawScan:
    claims = [name for name in formats() if name != "generic" and _detects(name, files)]
    files.is_contested = len(claims) > 1
    scans, errors = [], []
    for name in claims or ["generic"]:
        try:
            scans.append(_checked(name, files))
        except InputError as error:
            errors.append((error, files.draft))
    if not scans:
        refusal, files.draft = errors[0]
        raise refusal
    found = list({(scan.data.label, scan.data.shape): scan.data for scan in scans if scan.data}.values())
    if len(found) > 1:
        raise InputError(f"there are several scans: {roles.listing(found)}; name one in full", "input.data")
    return scans[0]


def _detects(name: str, files: ScanFiles) -> bool:
    with reading(f"what the format {name} looked at"):
        return formats()[name].detect(files)


def _checked(name: str, files: ScanFiles) -> RawScan:
    with reading(f"the {name} scan"):
        raw: RawScan = formats()[name].read(files)
    if raw.data is None:
        raise InputError(f"the format {name} found no projections")
    files.limits.check(int(np.prod(raw.data.shape, dtype=float)) * raw.data.dtype.itemsize, raw.data.label)
    raw.files = raw.files or list(files.given)
    raw.use(raw.data, raw.weights)
    return raw


def as_array(value: Any, noun: str) -> Any:
    """An array, or anything that slices like one, such as an HDF5 dataset."""
    if isinstance(getattr(value, "dtype", None), np.dtype) and hasattr(value, "shape"):
        return (
            np.ma.filled(value.astype(np.float32), np.nan) if isinstance(value, np.ma.MaskedArray) else value
        )
    try:
        return np.asarray(value)
    except (ValueError, TypeError, RuntimeError):
        raise InputError(f"{noun} are not an array of numbers with rows of equal length") from None


def _paths(source: Any) -> list[Path] | None:
    if isinstance(source, str | os.PathLike):
        return [Path(source)]
    if isinstance(source, list | tuple) and all(isinstance(item, str | os.PathLike) for item in source):
        return [Path(item) for item in source]
    return None
