"""Once the values are known: calibrates the path, and finds the corrections that depend on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from trex_core.geometry import Geometry
from trex_core.geometry.flips import Flips
from trex_core.geometry.route import HELIX, LAMINO, SHIFTS, bent, settle_heights, settle_shifts, shifted
from trex_core.geometry.vectors import VECTORS
from trex_core.io.frames import Frames
from trex_core.io.raw_scan import RawScan
from trex_core.preprocess.chain import Chain
from trex_core.preprocess.metal import MetalReduction
from trex_core.scans.calibration import conventions
from trex_core.scans.calibration.alignment import align, recentred
from trex_core.scans.calibration.climb import find_climb
from trex_core.scans.repairs import physics
from trex_core.scans.repairs.jitter import settle_jitter, undo_shifts
from trex_core.scans.repairs.rings import find_rings
from trex_core.spec.provenance import Fact, Provenance

_MOST_PARTS = 30


@dataclass
class Course:
    """Each `scanner` here is a circle on the images as stored. Only the geometry that results is not."""

    raw: RawScan
    frames: Frames
    """The whole scan's."""
    chosen: np.ndarray
    sound: Callable[[], np.ndarray]
    """All views that hold an image, whether chosen or not."""
    angles: np.ndarray
    flips: Flips
    path: Geometry | None
    """Of the whole scan, if vectors give it."""
    provenance: Provenance
    shifts: np.ndarray | None = None

    def settle(
        self, chain: Chain, scanner: Geometry, makers_center: Fact | None
    ) -> tuple[Geometry, Chain, MetalReduction | None]:
        """The geometry without a grid, and the corrected `chosen` views."""
        provenance, count = self.provenance, len(self.frames)
        if self.raw.jumps or provenance.facts.keys() & {SHIFTS, HELIX}:
            self._check_conventions(chain, scanner)
        self.shifts, heights = settle_shifts(count, provenance), settle_heights(count, provenance)
        rise_mm, climb_deg = (provenance.from_spec_or_file(field) or 0 for field in (HELIX, LAMINO))
        if self.path is None:
            chain, scanner = self._aligned(chain, scanner, heights, rise_mm, bool(climb_deg))
        elif self.path.is_round and provenance.source(VECTORS) == "file":
            self._recentre(chain, scanner, self.sound(), makers_center)
        scanner = self._turning(scanner, self.chosen)
        plain = chain
        chain = chain.then(find_rings(chain, scanner, provenance))
        chain = chain.then(physics.find_phase_retrieval(scanner, self.raw.phase, provenance))
        if isinstance(climb_deg, str):
            climb_deg = find_climb(chain, scanner, self.flips, provenance)

        def on_its_path(circle: Geometry) -> Geometry:
            if self.path:
                return self.path.with_views(self.chosen)
            return bent(self.flips.turned(circle), self.angles, self.chosen, rise_mm, climb_deg, heights)

        metal, asked = None, provenance.spec.preprocess
        if asked.align_views or asked.beam_hardening or asked.reduce_metal:
            physics.check_round(on_its_path(scanner), self.path is not None, provenance)
            chain, scanner, metal = self._on_request(chain, plain, scanner)
        chain = chain.then(physics.find_exterior(scanner, not (self.path or climb_deg), provenance))
        shifts = None if self.shifts is None else self.shifts[self.chosen]
        return shifted(on_its_path(scanner), shifts, chain.readout, self.flips), chain, metal

    def _turning(self, scanner: Geometry, views: np.ndarray) -> Geometry:
        return scanner.changed(angles_deg=self.flips.angles(self.angles[views]))

    def _steady(self, chain: Chain, views: np.ndarray) -> Chain:
        """These views, moved back by their shifts."""
        chain = replace(chain, frames=self.frames.take(views))
        return chain if self.shifts is None else undo_shifts(chain, self.shifts[views])

    def _check_conventions(self, chain: Chain, scanner: Geometry) -> None:
        views = self.sound()
        chain, scanner = self._steady(chain, views), self._turning(scanner, views)
        conventions.check_shifts(chain, scanner, views, self.provenance)
        conventions.check_rise(chain, scanner, self.flips, self.provenance)
        if self.raw.jumps:
            conventions.find_jumps(chain, views, len(self.frames), self.raw.jumps, self.provenance)

    def _aligned(
        self, chain: Chain, scanner: Geometry, heights: np.ndarray, rise_mm: float, is_lamino: bool
    ) -> tuple[Chain, Geometry]:
        is_stated = self.provenance.spec.geometry.center_px != "auto"
        evidence = self.chosen if is_stated else self.sound()
        level = heights[self.chosen[len(self.chosen) // 2]]
        views = evidence[heights[evidence] == level]
        readout, self.angles = align(
            self._steady(chain, views),
            self.angles,
            views,
            scanner,
            self.flips,
            rise_mm,
            is_lamino,
            self.provenance,
        )
        scanner = scanner.changed(
            columns=readout.binned_shape[1], center_px=readout.binned_column(readout.pivot[1])
        )
        if scanner.is_3d:
            scanner = scanner.changed(center_row_px=readout.binned_row(readout.pivot[0]))
        chain = replace(chain, readout=readout)
        # The stage does not rise exactly along the axis.
        for other in () if is_stated else sorted(set(heights[self.chosen]) - {level})[:_MOST_PARTS]:
            self._recentre(chain, scanner, evidence[heights[evidence] == other], None)
        return chain, scanner

    def _recentre(self, chain: Chain, scanner: Geometry, views: np.ndarray, makers: Fact | None) -> None:
        """Shifts these views so that their axis is the `scanner`'s."""
        provenance = self.provenance
        if provenance.source(SHIFTS) == "spec":
            return
        circle = self._turning(scanner, views)
        if offset := conventions.center_offset(self._steady(chain, views), circle, makers, provenance):
            earlier = f"{provenance.detail(SHIFTS)}; " if provenance.source(SHIFTS) else ""
            shifts = np.zeros((len(self.frames), 2)) if self.shifts is None else self.shifts.copy()
            shifts[views, 1] += offset
            detail = f"{earlier}opposite rays put the axis {offset:.2f} columns further on"
            self.shifts = np.array(provenance.record(SHIFTS, shifts.round(4).tolist(), "guess", detail))

    def _on_request(
        self, chain: Chain, plain: Chain, scanner: Geometry
    ) -> tuple[Chain, Geometry, MetalReduction | None]:
        provenance, views = self.provenance, self.sound()
        dense, around = replace(chain, frames=self.frames.take(views)), self._turning(scanner, views)
        dense, self.shifts = settle_jitter(dense, around, self.shifts, views, len(self.frames), provenance)
        if provenance.spec.preprocess.align_views and self.shifts is not None:
            readout = recentred(self._steady(plain, views), around, provenance)
            center = readout.binned_column(readout.pivot[1])
            around, scanner = (circle.changed(center_px=center) for circle in (around, scanner))
            dense = replace(dense, readout=readout)
        steady = self._steady(dense, views)
        curve = physics.find_linearisation(steady, around, provenance)
        metal = physics.find_metal_reduction(steady.then(curve), around, provenance)
        if metal:  # Its trace is that of a circle, so the views are moved, and not the detector.
            dense, self.shifts = steady, None
        return replace(dense.then(curve).then(metal), frames=chain.frames), scanner, metal
