"""One slice at several rotation centres, for choosing by eye. It computes, so the API must not import it."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import Limits
from trex_core.methods.fbp.options import FbpSpec
from trex_core.pipeline import running
from trex_core.scans.opening import open_scan
from trex_core.scans.prepared import PreparedScan
from trex_core.spec import Spec


class CenterSweep:
    """Opens the scan once. Rows and centres refer to the detector before cropping and binning."""

    def __init__(
        self,
        source: Any,
        spec: Spec,
        *,
        row: int | None = None,
        root: Path | None = None,
        limits: Limits | None = None,
    ) -> None:
        method = spec.method if isinstance(spec.method, FbpSpec) else FbpSpec(filter="hann")
        volume = spec.volume.model_copy(update={"slices": None})
        scan = open_scan(
            source, spec.model_copy(update={"method": method, "volume": volume}), root=root, limits=limits
        )
        assert isinstance(scan, PreparedScan) and scan.report.spec is not None
        self.report, scan.known_symptoms = scan.report, []
        stated = scan.report.spec.geometry.center_px
        if stated == "auto":
            raise InputError(
                "vectors give each view its own centre, so there is none to try", "geometry.vectors_mm"
            )
        self.center_px = float(stated)
        """The centre that a reconstruction would use."""
        self._scan, geometry, detector = scan, scan.geometry, scan.projections.readout
        if geometry.rows:
            if row is not None and row not in detector.rows:
                raise InputError(
                    f"there is no row {row}; use {detector.rows[0]} to {detector.rows[-1]}", "row"
                )
            binned = geometry.rows // 2 if row is None else detector.binned_row(row)
            z = geometry.nearest.row_height_mm(geometry.rows - 1 - binned if scan.flips.rows else binned)
            scan.geometry = geometry.changed(
                shape=(1, *geometry.shape[1:]), center_mm=(z, *geometry.grid.center_mm[1:])
            )

    def slices(self, centers: Sequence[float], device: str = "auto") -> Iterator[np.ndarray]:
        """The filtered back-projection [y, x] for each centre."""
        detector = self._scan.projections.readout
        for center in centers:
            if not detector.columns.start - 0.5 <= center <= detector.columns.stop - 0.5:
                raise InputError(f"{center:g} is off the detector", "geometry.center_px")
        for center in centers:
            trial = copy.copy(self._scan)
            geometry, further = trial.geometry, (center - self.center_px) / detector.column_bin
            further *= -1 if trial.flips.columns else 1
            if geometry.orbit:
                trial.geometry = geometry.changed(center_px=geometry.orbit.center_px + further)
            else:
                trial.geometry = replace(geometry, views=geometry.views.moved(np.array([0, -further])))
            volume = running.solve(trial, device=device).volume
            yield np.reshape(volume, volume.shape[-2:])
