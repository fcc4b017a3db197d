"""Settles the angle of each view."""

import math
from typing import Protocol

import numpy as np

from trex_core.errors import InputError
from trex_core.spec.geometry import AngleSteps
from trex_core.spec.provenance import Provenance, Source

FIELD = "geometry.angles_deg"


class Angles(Protocol):
    """A list as a file gives it."""

    @property
    def values(self) -> np.ndarray: ...
    @property
    def unit(self) -> str | None: ...
    @property
    def origin(self) -> str: ...


def settle_angles(
    found: Angles | None,
    views: int,
    projections: np.ndarray | None,
    provenance: Provenance,
    places: np.ndarray | None = None,
    whole: int = 0,
) -> np.ndarray | None:
    """Degrees. `projections` marks the frames that are views, where flats and darks lie among them.

    `places` are those of the views in a numbered series that lacks some of its `whole` files.
    """
    stated = provenance.from_spec(FIELD)
    if isinstance(stated, AngleSteps):
        # A step that closes the turn with the files that are there was meant for those alone.
        closes = np.abs(abs(stated.step) * np.array([[views], [views - 1]]) - [180, 360]).min() < 1e-3
        closes = closes and not provenance.spec.input.skip_files
        if places is None or closes or provenance.is_first_release:
            angles = stated.start + stated.step * np.arange(views)
        else:
            detail = "the spec's step, by the files' numbers"
            angles = record(stated.start + stated.step * places, "guess", detail, provenance)
    elif stated is not None and places is not None and len(stated) == whole:
        angles = np.array(stated)[places]
    elif stated is not None:
        angles = _only_projections(np.array(stated), projections)
        _check_count(angles, views, "the spec")
    elif found is None:
        provenance.refuse(
            "missing",
            'is not in the files; give {"start": 0, "step": ...}, a list, or a file of angles',
            FIELD,
        )
        return None
    else:
        angles = _from_file(found, views, projections, provenance)
    if views > 1 and not np.ptp(angles):
        raise InputError(f"is {angles[0]:g} for all {views} views; give the angle of each", FIELD)
    if _is_golden_in_radians(angles):
        message = "has a step that is a golden angle in radians; if they are radians, multiply them by 180/π"
        provenance.warn("radians", message, FIELD)
    elif _looks_like_radians(angles):
        message = f"spans only {np.ptp(angles):.4g}°, as radians would; if they are, multiply them by 180/π"
        if _is_whole_turn_in_radians(angles):
            raise InputError(message, FIELD)
        provenance.warn("radians", message, FIELD)
    return angles


def record(angles: np.ndarray, source: Source, detail: str, provenance: Provenance) -> np.ndarray:
    """Note the angles, as a start and a step if they are even, and return exactly what was noted."""
    if len(angles) > 1:
        start, step = (
            float(f"{value:.12g}") + 0.0
            for value in (angles[0], (angles[-1] - angles[0]) / (len(angles) - 1))
        )
        even = start + step * np.arange(len(angles))
        if np.abs(even - angles).max() < 1e-4:
            provenance.record(FIELD, {"start": start, "step": step}, source, detail)
            return even
    return np.array(provenance.record(FIELD, angles.tolist(), source, detail))


def _from_file(
    found: Angles, views: int, projections: np.ndarray | None, provenance: Provenance
) -> np.ndarray:
    angles, reasons = _only_projections(found.values, projections), []
    if not np.isfinite(angles).all() or np.abs(angles).max(initial=0) > 1e9:
        raise InputError(
            f"{found.origin} holds values that are not angles, such as NaN; set them here", FIELD
        )
    if len(angles) > views and (trimmed := _without_pauses(angles, views)) is not None:
        reasons.append(f"without {len(angles) - views} repeated angles, which belong to flats and darks")
        angles = trimmed
    _check_count(angles, views, found.origin)
    unit = found.unit
    if unit is None and _looks_like_radians(angles, fewest=3):
        unit = "rad"
        reasons.append(f"in radians, since they span only {np.ptp(angles):.3g}")
    elif unit is None and not provenance.is_first_release and _is_golden_in_radians(angles):
        unit = "rad"
        reasons.append("in radians, since their step is a golden angle")
    elif unit == "deg" and _is_whole_turn_in_radians(angles):
        unit = "rad"
        reasons.append("in radians although marked as degrees, since they span π or 2π")
    elif unit == "rad" and _is_whole_turn_in_radians(np.radians(angles)):
        unit = "deg"
        reasons.append("in degrees although marked as radians, since they span 180 or 360")
    angles = np.degrees(angles) if unit == "rad" else angles
    return record(angles, "guess" if reasons else "file", ", ".join([found.origin, *reasons]), provenance)


def _only_projections(angles: np.ndarray, projections: np.ndarray | None) -> np.ndarray:
    return angles[projections] if projections is not None and len(angles) == len(projections) else angles


def _check_count(angles: np.ndarray, views: int, origin: str) -> None:
    if len(angles) == views:
        return
    fix = "give one for each view, or set input.axes if the views lie along another axis"
    if len(angles) > views and _without_pauses(angles, views) is not None:
        fix = "the repeated ones belong to flats and darks, so remove them"
    raise InputError(f"{origin} has {len(angles)} angles, but the scan has {views} views; {fix}", FIELD)


def _without_pauses(angles: np.ndarray, views: int) -> np.ndarray | None:
    """The list without the entries made while the stage stood still, if that leaves one for each view."""
    steps = np.abs(np.diff(angles))
    moved = steps > 0.05 * np.percentile(steps, 100 * (1 - views / len(angles) / 2))
    if moved.all():
        return None
    kept = angles[np.append(True, moved)]
    # Flats may be taken at an angle of their own, before or after the scan.
    options = [kept[start : len(kept) - end] for start in range(2 - moved[0]) for end in range(2 - moved[-1])]
    fitting = [option for option in options if len(option) == views]
    return min(fitting, key=lambda option: float(np.std(np.diff(option))) if views > 1 else 0, default=None)


def _looks_like_radians(angles: np.ndarray, fewest: int = 8) -> bool:
    return len(angles) >= fewest and 0.5 < np.ptp(angles) < 2.1 * math.pi


def _is_whole_turn_in_radians(angles: np.ndarray) -> bool:
    spans = np.ptp(angles) * np.array([[1], [len(angles) / max(len(angles) - 1, 1)]])
    return len(angles) >= 8 and bool((np.abs(spans / [math.pi, 2 * math.pi] - 1) < 0.005).any())


def _is_golden_in_radians(angles: np.ndarray) -> bool:
    """Unwrapped, they span hundreds, as degrees would."""
    steps, share = np.abs(np.diff(angles)), (math.sqrt(5) - 1) / 2
    golden = math.pi * np.array([share, 1 - share, 2 * share, 2 * (1 - share)])
    is_even = len(angles) >= 8 and np.ptp(steps) < 0.02 and np.ptp(angles) > 2.1 * math.pi
    # A step in degrees may come close, as 360° over 150 views does, but it then closes its turn.
    closes = (
        is_even and np.abs(steps.mean() * np.array([[len(steps)], [len(angles)]]) - [180, 360]).min() < 0.005
    )
    return bool(is_even and not closes and np.abs(steps.mean() - golden).min() < 1e-4)
