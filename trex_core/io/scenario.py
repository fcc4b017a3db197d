"""The geometry of a CTSimU scenario: source, stage and detector in each frame, with their known deviations.

The steps are in the order of the specification: the stage's turn, the deviations, and then the drifts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File
from trex_core.io.raw_scan import MM_PER_UNIT
from trex_core.io.text import parse_number, read_text

_UNITS = MM_PER_UNIT | {"dm": 100, "deg": np.pi / 180, "rad": 1, "px": 1}
Node = Any


@dataclass
class Scenario:
    file: File
    root: dict[str, Any]

    def __post_init__(self) -> None:
        self.count = int(self.fixed(self.root["acquisition"]["number_of_projections"]))
        if not 0 < self.count <= 1 << 20:
            raise InputError(f"{self.file.name} declares {self.count:,} projections, which no scan has")

    def fixed(self, node: Node, unit: str | None = None) -> float:
        """A parameter without its drifts, in mm or radians."""
        value = node.get("value") if isinstance(node, dict) else node
        return float(value or 0) * self._scale(node, unit)

    def vectors_mm(self) -> np.ndarray:
        """[view, 12], as the stage sees them."""
        from scipy.spatial.transform import Rotation

        acquisition, geometry = self.root["acquisition"], self.root["geometry"]
        start, stop = (self.fixed(acquisition[f"{end}_angle"], "deg") for end in ("start", "stop"))
        stop += 2 * np.pi * (stop <= start)
        angles = np.linspace(
            0, stop - start, self.count, endpoint=bool(acquisition.get("include_final_angle"))
        )
        angles = start + angles * (-1 if str(acquisition.get("direction")).upper() == "CW" else 1)
        origin, stage = self._part(
            geometry["stage"], Rotation.from_rotvec(angles[:, None] * [0, 0, 1]).as_matrix()
        )
        (source, beam), (center, panel) = (
            self._part(geometry[name], np.eye(3)) for name in ("source", "detector")
        )
        pitch = self.root["detector"]["pixel_pitch"]
        binning = acquisition.get("pixel_binning") or {}
        across, down = (
            panel[..., axis] * self._varying(pitch[name])[:, None] * (self.fixed(binning.get(name)) or 1)
            for axis, name in enumerate("uv")
        )
        first = beam[..., 2] if self.is_parallel else source - origin
        return np.hstack([np.vecmat(vector, stage) for vector in (first, center - origin, across, down)])

    @property
    def is_parallel(self) -> bool:
        return str(self.root["geometry"]["source"].get("type")).lower() == "parallel"

    def _part(self, node: Node, turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its centre [view, 3], and its axes u, v and w as the columns of [view, 3, 3]."""
        from scipy.spatial.transform import Rotation

        if node.get("deviation"):
            raise InputError(
                f"{self.file.name} has the deviations of before CTSimU 1.0; save it in a later version"
            )
        places = node.get("center") or node["centre"]
        center = np.tile([self.fixed(places[axis]) for axis in "xyz"], (self.count, 1))
        drift = self._vector(places, "xyz") - center
        u, w = (self._vector(node[f"vector_{name}"], "xyz") for name in "uw")
        axes = np.stack([u, np.cross(w, u), w], axis=2)
        axes = (axes / np.linalg.norm(axes, axis=1, keepdims=True)) @ turn
        for deviation in filter(_is_known, node.get("deviations") or ()):
            axis = deviation["axis"]
            direction, _ = self._in_world({axis: 1} if isinstance(axis, str) else axis, axes)
            is_turn = deviation["type"] == "rotation"
            direction *= self._varying(deviation["amount"], "deg" if is_turn else None)[
                :, None
            ] / np.linalg.norm(direction, axis=1, keepdims=True)
            if is_turn:
                pivot, is_local = self._in_world(deviation.get("pivot") or {"u": 0}, axes)
                pivot, rotation = pivot + is_local * center, Rotation.from_rotvec(direction)
                center, axes = pivot + rotation.apply(center - pivot), rotation.as_matrix() @ axes
            else:
                center = center + direction
        return center + drift, axes

    def _in_world(self, node: Node, axes: np.ndarray) -> tuple[np.ndarray, bool]:
        if node.keys() & set("uvw"):
            return np.matvec(axes, self._vector(node, "uvw")), True
        return self._vector(node, "xyz"), False

    def _vector(self, node: Node, names: str) -> np.ndarray:
        return np.column_stack([self._varying(node.get(name)) for name in names])

    def _varying(self, node: Node, unit: str | None = None) -> np.ndarray:
        values = np.full(self.count, self.fixed(node, unit))
        drifts = (node.get("drifts") or node.get("drift") or []) if isinstance(node, dict) else []
        for drift in filter(_is_known, drifts if isinstance(drifts, list) else [drifts]):
            steps = np.array(
                self._listed(drift["file"]) if drift.get("file") else drift["value"], float, ndmin=1
            )
            steps *= self._scale(drift, node.get("unit") or unit)
            values += np.interp(np.linspace(0, 1, self.count), np.linspace(0, 1, len(steps)), steps)
        return values

    def _listed(self, name: str) -> list[float]:
        path = self.file.path.parent / name
        if not (self.file.allows(path) and path.is_file()):
            raise InputError(f"{self.file.name} has its drifts in {path.name!r:.60}; add that file")
        cells = [line.replace("\t", ",").split(",")[0] for line in read_text(path).split("\n")]
        return [number for number in map(parse_number, cells) if number is not None]

    def _scale(self, node: Node, unit: str | None) -> float:
        unit = (node.get("unit") if isinstance(node, dict) else None) or unit
        if unit and unit not in _UNITS:
            raise InputError(f"{self.file.name} has a length or an angle in {unit!r:.20}; use mm or deg")
        return _UNITS[unit] if unit else 1


def _is_known(node: Node) -> bool:
    return node.get("known_to_reconstruction") is not False
