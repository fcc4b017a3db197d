"""CTSimU: a scenario in JSON, with its images and their metadata file beside it or in `projections`."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.assembly import assemble
from trex_core.io.files import File, reading
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.scenario import Scenario
from trex_core.io.sidecars import Sidecar, for_each_view, starts_with
from trex_core.io.text import read_text
from trex_core.spec.reading import RawSpec


def detect(files: ScanFiles) -> bool:
    return any(starts_with(file, '"CTSimU ') for file in files.ending(".json"))


def read(files: ScanFiles) -> RawScan:
    marked = [file for file in files.ending(".json") if starts_with(file, '"CTSimU ')]
    scenarios = [file for file in marked if "geometry" in _load(file)] or [_scenario_of(marked[0])]
    return assemble(files, sidecars=[_sidecar(file) for file in scenarios])


def _load(file: File) -> dict[str, Any]:
    with reading(file.name):
        return dict(json.loads(read_text(file.path)))


def _scenario_of(metadata: File) -> File:
    name = str(_load(metadata).get("acquisition_geometry", {}).get("path_to_CTSimU_JSON", ""))
    path = (metadata.path.parent / name).resolve()
    if not (metadata.allows(path) and path.is_file()):
        raise InputError(f"{metadata.name} describes only the images; add their scenario, {path.name!r:.60}")
    return metadata.beside(path)


def _sidecar(file: File) -> "Ctsimu":
    near = [*file.neighbours("projections"), *file.neighbours()]
    described = [other for other in near if other.name.endswith("_metadata.json")]
    described = [other for other in described if other.path.name.startswith(file.path.stem)] or described
    images = (_load(described[0]).get("output") or {}).get("projections") if described else None
    with reading(file.name):
        return Ctsimu(file, {}, Scenario(file, _load(file)), images or {}, described[:1])


@dataclass(frozen=True)
class Ctsimu(Sidecar):
    scenario: Scenario
    images: dict[str, Any]
    metadata: list[File]

    @property
    def prefix(self) -> str:
        return str(self.images.get("filename") or "").partition("%")[0] or self.file.path.stem

    @property
    def pattern(self) -> str:
        return f"projections/{self.prefix}*"

    @property
    def layout(self) -> RawSpec | None:
        if not self.images:
            return None
        rows, columns = (int(self.scenario.fixed(self.images["dimensions"][axis])) for axis in "yx")
        headers = self.images.get("headersize") or {}
        return RawSpec(
            rows=rows,
            columns=columns,
            type=self.images["datatype"],
            big_endian=self.images.get("byteorder") == "big",
            header_bytes=headers.get("file") or 0,
            image_header_bytes=headers.get("image") or 0,
        )

    @property
    def is_flat_corrected(self) -> bool:
        return bool((self.images.get("flat_field") or {}).get("projections_corrected"))

    def companions(self) -> list[File]:
        return self.file.neighbours("projections") or self.file.neighbours()

    def describe(self, raw: RawScan) -> None:
        raw.use_files(*self.metadata)
        vectors = for_each_view(raw, self.scenario.vectors_mm(), self.file)
        raw.learn(self.file.name, kind="counts", axes=["view", "row", "column"], vectors_mm=vectors)
        raw.learn(self.file.name, beam="parallel" if self.scenario.is_parallel else "cone")

    def amend(self, raw: RawScan) -> None:
        levels = self.scenario.root["detector"].get("gray_value") or {}
        air, dark = (self.scenario.fixed(levels.get(key)) for key in ("imax", "imin"))
        if self.is_flat_corrected or self.scenario.is_parallel:
            raw.learn(f"imax in {self.file.name}", air_counts=air if air > 0 and not raw.flats else None)
        elif air > dark and not raw.flats:
            assert raw.data is not None
            flat = dark + (air - dark) * _falloff(self.scenario.vectors_mm()[0], raw.data.shape[-2:])
            raw.flats = [LazyArray.of(flat.astype(np.float32), "imax, falling off with cos³", self.file)]
        if dark > 0 and not raw.darks and not self.is_flat_corrected:
            raw.darks = [LazyArray.of(np.array([dark], np.float32), "imin", self.file)]


def _falloff(vectors: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """An ideal detector's open beam, as a share of that at its brightest pixel."""
    source, center, across, down = vectors.reshape(4, 3)
    rows, columns = (np.arange(count) - (count - 1) / 2 for count in shape)
    squares = sum(
        (center[k] - source[k] + rows[:, None] * down[k] + columns * across[k]) ** 2 for k in range(3)
    )
    return (np.min(squares) / squares) ** 1.5
