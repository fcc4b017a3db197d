"""Finds methods, priors and formats: the modules of a built-in package, and other packages' entry points."""

import functools
import importlib
import math
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from types import ModuleType
from typing import Any

METHODS, PRIORS = "trex.methods", "trex.priors"
"""The groups of entry points."""


@dataclass(frozen=True)
class LoadFailure:
    """A plug-in that is installed but cannot be used."""

    group: str
    name: str
    """Of its entry point."""
    reason: str

    def __str__(self) -> str:
        return f"the plug-in '{self.name}' ({self.group}) did not load: {self.reason}"


_failures: list[LoadFailure] = []


@functools.cache
def load_modules(package: str, entry_point_group: str) -> dict[str, ModuleType]:
    """Each public module of `package`, then each module that the group's entry points name, by their names.

    A plug-in that fails is left out, and recorded for `load_failures`.
    """
    modules = {
        found.name: importlib.import_module(f"{package}.{found.name}")
        for found in pkgutil.iter_modules(importlib.import_module(package).__path__)
        if not found.name.startswith("_")
    }
    for entry in sorted(metadata.entry_points(group=entry_point_group), key=lambda entry: entry.name):
        if entry.name in modules:
            record_failure(entry_point_group, entry.name, "its name is taken; rename its entry point")
            continue
        try:
            modules[entry.name] = importlib.import_module(entry.module)
        except (Exception, SystemExit) as error:
            record_failure(entry_point_group, entry.name, f"{type(error).__name__}: {error}")
    return modules


@functools.cache
def methods() -> dict[str, Any]:
    """Each class with its own `options`, by the name that those give it, in the order of `listed`."""
    return _classes("trex_core.methods", METHODS, "options", lambda model: model.model_fields["name"].default)


@functools.cache
def priors() -> dict[str, Any]:
    """Each class with its own `name`."""
    return _classes("trex_core.methods.priors", PRIORS, "name", lambda name: name)


def _classes(package: str, group: str, mark: str, name_of: Callable[[Any], object]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for entry, module in load_modules(package, group).items():
        own = [
            kind
            for kind in vars(module).values()
            if isinstance(kind, type)
            and mark in vars(kind)
            and f"{kind.__module__}.".startswith(f"{module.__name__}.")
        ]
        if not own and not module.__name__.startswith(f"{package}."):
            record_failure(group, entry, f"its module defines no class with `{mark}`")
        for kind in own:
            try:
                name = name_of(vars(kind)[mark])
            except (AttributeError, KeyError):
                name = None
            if not isinstance(name, str) or found.setdefault(name, kind) is not kind:
                record_failure(
                    group, entry, f"the name of {kind.__name__} is missing or taken; give it its own"
                )
    return dict(sorted(found.items(), key=lambda item: getattr(item[1], "listed", math.inf)))


def record_failure(group: str, name: str, reason: str) -> None:
    """Also for a plug-in that imports, but does not hold what its group needs."""
    _failures.append(LoadFailure(group, name, " ".join(reason.split())))


def load_failures(group: str | None = None) -> list[LoadFailure]:
    """The plug-ins that failed so far, of one group or of all."""
    return [failure for failure in _failures if group in (None, failure.group)]
