"""Warns of what only the user can settle. A cause is named only if supposing it explains the data better."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.geometry.coverage import find_coverage, is_offset_scan, needed_span_deg
from trex_core.methods.noise import noise_level
from trex_core.preprocess.chain import Chain
from trex_core.scans.calibration.hardening import fit_curve
from trex_core.scans.calibration.helix import find_rise
from trex_core.scans.calibration.materials import metal_threshold
from trex_core.scans.calibration.trial import Trial
from trex_core.spec import Spec
from trex_core.spec.report import Finding

_ANGLES = "geometry.angles_deg"
_FEWEST_VIEWS, _TRIAL_COLUMNS, _SAMPLED_VIEWS = 48, 160, 6
_BETTER = 0.55  # of the misfit, that a supposed cause must bring it under
_LEAST_MISFIT = 0.004  # below this nothing shows in the image
_BLUR, _COARSE_BLUR = 1.5, 4  # pixels; the grid's own error is larger beside metal
_LEAST_JITTER, _VISIBLE_JITTER = 0.15, 0.3  # pixels of the trial, and of the detector
_UNEXPLAINED = 0.04
_HARDENED_BEND, _HARDENED_EXPLAINED = 0.1, 0.5
_FRINGE_DEPTH, _FRINGE_SHARE = 0.1, 0.003


def _warning(code: str, message: str, field: str | None, fix: object = None) -> Finding:
    return Finding.model_validate(
        {"level": "warning", "code": code, "message": message, "field": field, "fix": fix}
    )


@dataclass
class Symptoms:
    geometry: Geometry
    chain: Chain
    spec: Spec
    is_truncated: bool

    def findings(self, is_circle: bool = True) -> list[Finding]:
        """A fault of the values spoils the tests of the geometry, and one of that those of the physics."""
        geometry = self.geometry
        if geometry.columns < 32:
            return []
        if (found := [*self._saturation(), *self._inversion(), *self._fringes()]) or not is_circle:
            return found
        if found := [*self._helix()]:
            return found
        span_deg = find_coverage(geometry.angles_deg, 360).span_deg
        if self.is_truncated or geometry.view_count < _FEWEST_VIEWS or not np.ptp(self._trial.rays):
            return []
        if found := [*self._wrong_geometry()]:
            return found
        if span_deg < needed_span_deg(geometry) - 5:
            return []
        return [*self._jitter()] or [*self._last_view(), *self._hardening()] or [*self._unexplained()]

    def causes(self, is_circle: bool) -> list[Finding]:
        """Of the misfit of a run whose views were too few for the tests before it."""
        is_testable = is_circle and 12 <= self.geometry.view_count < _FEWEST_VIEWS <= self.geometry.columns
        return [*self._wrong_geometry()] if is_testable and not self.is_truncated else []

    @cached_property
    def _views(self) -> np.ndarray:
        return np.unique(np.linspace(0, self.geometry.view_count - 1, _SAMPLED_VIEWS).astype(int))

    @cached_property
    def _rows(self) -> slice:
        count = self.geometry.rows or 1
        return slice(max(count // 2 - 8, 0), min(count // 2 + 8, count))

    @cached_property
    def _sample(self) -> np.ndarray:
        """Line integrals as [view and row, column]."""
        views = self._views if self.geometry.is_3d else slice(None, None, 1 + self.geometry.view_count // 96)
        rays = self.chain.line_integrals(views, self._rows.start, self._rows.stop)
        return rays.reshape(-1, rays.shape[-1])

    @cached_property
    def _trial(self) -> Trial:
        geometry = self.geometry
        return Trial.slice_of(
            self.chain, geometry, min(_TRIAL_COLUMNS, max(geometry.view_count, _FEWEST_VIEWS))
        )

    def _saturation(self) -> Iterator[Finding]:
        chain = self.chain
        if chain.flat_field.gain is None:
            return
        middle, frames = (
            chain.frames.rows // 2,
            chain.frames.spread(_SAMPLED_VIEWS if chain.frames.rows > 8 else 96),
        )
        raw = np.nan_to_num(frames.read(slice(max(middle - 8, 0), middle + 8))).reshape(-1, frames.columns)
        is_top = raw == raw.max()
        # Without noise, air has one value too. Noise makes higher differences larger, and an object smaller.
        noise, rougher = noise_level(raw, ~is_top), noise_level(np.diff(raw, 2), ~is_top[:, 1:-1])
        # If only the noise of the air is clipped, half of the air is still below the top.
        is_air_lost = (
            max(is_top[:, :3].mean(), is_top[:, -3:].mean()) > 0.8
            or is_top.mean() > 2 * is_top[:, [0, -1]].mean()
        )
        if is_top.mean() > 0.02 and is_air_lost and rougher > 1.5 * noise > 3e-3 * raw.max():
            message = (
                f"{is_top.mean():.0%} of the pixels are saturated at {raw.max():g}, so thin parts "
                "of the object are lost and all values are too low. Scan again with a shorter exposure."
            )
            yield _warning("saturated", message, None)

    def _inversion(self) -> Iterator[Finding]:
        rays = self._sample
        if self.chain.flat_field.gain is not None or rays.max() < 30:
            return
        thin, thick = (
            noise_level(rays, where) for where in (rays < 0.15 * rays.max(), rays > 0.6 * rays.max())
        )
        if 0 < thick < 0.8 * thin:
            message = (
                "is line_integrals, but the noise falls where the object is thick, as in counts that "
                "were inverted for display. If so, export the counts themselves."
            )
            yield _warning("inverted", message, "input.kind")

    def _fringes(self) -> Iterator[Finding]:
        rays, spec = self._sample, self.spec
        if spec.preprocess.phase or rays.max() > 30:
            return
        if (height := self._rows.stop - self._rows.start) >= 4:
            # Fringes along the sides run through several rows, and noise does not.
            rays = (
                rays.reshape(-1, height, rays.shape[1])[:, : height // 4 * 4]
                .reshape(-1, 4, rays.shape[1])
                .mean(axis=1)
            )
        air = min(float(np.median(rays[:, [0, 1, -2, -1]])), 0)
        limit = max(_FRINGE_DEPTH * float(np.quantile(rays, 0.995)), 3.5 * noise_level(rays))
        brighter, darker = rays < air - limit, rays > air + limit
        beside = np.any([np.roll(darker, shift, axis=1) for shift in (-3, -2, -1, 1, 2, 3)], axis=0)
        # A stripe stays in its column, and a fringe follows the edge.
        fringes = brighter & beside & (brighter.mean(axis=0) < 0.9)
        if fringes.mean() > _FRINGE_SHARE:
            message = (
                "The edges have fringes that are brighter than the open beam, as phase contrast makes, so "
                "the image will show outlines. Give the energy, distance and δ/β to retrieve the phase."
            )
            yield _warning("phase_contrast", message, "preprocess.phase")

    def _helix(self) -> Iterator[Finding]:
        if (rise_mm := find_rise(self.chain, self.geometry)) is not None:
            rise_mm *= (-1) ** (bool(self.spec.geometry.flip_rows) + bool(self.spec.geometry.flip_columns))
            message = (
                f"The object moves along the axis, as on a helix of about {rise_mm:.3g} mm a turn. "
                "Set the scanner's own figure."
            )
            yield _warning("helix", message, "geometry.helix_mm_per_turn", float(f"{rise_mm:.3g}"))

    @cached_property
    def _misfit(self) -> float:
        return _misfit(self._trial)

    def _best(self, suppositions: dict[float, Geometry]) -> float | None:
        misfits = {key: _misfit(self._trial.on(geometry)) for key, geometry in suppositions.items()}
        best = min(misfits, key=misfits.__getitem__, default=None)
        return best if best is not None and misfits[best] < _BETTER * self._misfit else None

    def _wrong_geometry(self) -> Iterator[Finding]:
        geometry, angles = self._trial.geometry, self.geometry.angles_deg
        if self._misfit < _LEAST_MISFIT:
            return
        first = geometry.angles_deg[0]
        arcs = {k: geometry.changed(angles_deg=first + k * (geometry.angles_deg - first)) for k in (0.5, 2.0)}
        if factor := self._best(arcs):
            span = float(np.ptp(angles)) * len(angles) / (len(angles) - 1)
            message = f"The views agree far better if they cover {factor * span:.0f}° than {span:.0f}°."
            yield _warning("wrong_arc", message, _ANGLES, self._stretched(factor))
        elif geometry.has_point_source:
            orbit, nearer = geometry.circle, {}
            for k in (1 / 16, 1 / 8, 1 / 4, 1 / 2, 2, 8):
                distances = k * orbit.source_origin_mm, k * orbit.source_detector_mm
                try:
                    nearer[k] = geometry.changed(
                        source_origin_mm=distances[0], source_detector_mm=distances[1], voxel_mm=1e-15
                    )
                except InputError:
                    continue
            if factor := self._best(nearer):
                message = (
                    f"The views agree far better if both distances are about {factor:.2g} times as large. "
                    "Check that they and the pixel are in mm."
                )
                yield _warning("wrong_distances", message, "geometry.source_origin_mm")

    def _stretched(self, factor: float) -> dict[str, float] | None:
        stated = self.spec.geometry.angles_deg
        if stated is None or isinstance(stated, list):
            return None
        return {"start": stated.start, "step": float(f"{stated.step * factor:.12g}")}

    def _jitter(self) -> Iterator[Finding]:
        """The centre of mass moves smoothly with the angle."""
        trial = self._trial
        rays, theta = np.maximum(trial.rays, 0).astype(float), np.deg2rad(trial.geometry.angles_deg)
        places, masses = np.arange(rays.shape[1]), rays.sum(axis=1)
        if self.spec.preprocess.align_views or not masses.min() > 0 or is_offset_scan(trial.geometry):
            return
        centers = rays @ places / masses
        # Other faults move it too, but slowly. Golden angles must be sorted to lie side by side.
        order = np.argsort(theta % (2 * np.pi)) if np.median(np.abs(np.diff(theta))) > 0.5 else slice(None)
        scatter = noise_level(np.diff(centers[order])[None]) * np.sqrt(6 / 20)
        from_noise = noise_level(trial.rays) * len(places) ** 1.5 / np.sqrt(12) / masses.mean()
        columns = scatter * trial.geometry.circle.pixel_mm / self.geometry.circle.pixel_mm
        if scatter > max(4 * from_noise, _LEAST_JITTER) and columns > _VISIBLE_JITTER:
            message = f"The object jumps sideways by {columns:.2g} pixels from view to view, which blurs it."
            yield _warning("jitter", message, "preprocess.align_views", True)

    def _last_view(self) -> Iterator[Finding]:
        """On a full turn, the last view is either the first again, or one step before it."""
        angles, count = self.geometry.angles_deg, self.geometry.view_count
        step = abs(angles[-1] - angles[0]) / (count - 1)
        stated = 360 / step - (count - 1)
        if np.ptp(np.diff(angles)) > 1e-3 or min(abs(stated), abs(stated - 1)) > 0.01:
            return
        rays = self.chain.line_integrals(
            np.array([0, 1, count - 2, count - 1]), self._rows.start, self._rows.stop
        )
        width = max(rays.shape[2] * 3 // count, 1)  # wider than what moves in a step
        rays = (
            rays.mean(axis=1)[:, : rays.shape[2] // width * width]
            .reshape(4, -1, width)
            .mean(axis=2, dtype=float)
        )
        inner, outer = rays[3] - rays[0], rays[2] - rays[1]
        if not (energy := outer @ outer):
            return
        # Across a gap of g steps the two differences are as g to g + 2.
        ratio = inner @ outer / energy
        scatter = np.linalg.norm(inner - ratio * outer) / np.sqrt(energy)
        if scatter < 0.35 and abs(ratio - (1 - round(stated)) / 3) < 0.12:
            factor = (count - 1) / count if round(stated) == 0 else count / (count - 1)
            looks = "is a step short of the first" if round(stated) == 0 else "is the first again"
            message = f"The last view {looks}, so the step seems to be {step * factor:.6g}°, not {step:.6g}°."
            yield _warning("last_view", message, _ANGLES, self._stretched(factor))

    def _hardening(self) -> Iterator[Finding]:
        asked, trial = self.spec.preprocess, self._trial
        if asked.beam_hardening or asked.reduce_metal:
            return
        if metal_threshold(trial.image()[trial.in_view]) is not None:
            # Dense specks are no fault unless their rays disagree with the others.
            bent = trial.rays**2 / trial.rays.max()
            plain, *others = (_misfit(trial, trial.rays + k * bent, _COARSE_BLUR) for k in (0, 0.2, 0.6, 2))
            if plain > _LEAST_MISFIT and min(others) < 0.88 * plain:
                message = "The object holds metal, which will cast streaks and dark bands."
                yield _warning("metal_streaks", message, "preprocess.reduce_metal", True)
            return
        curve = fit_curve(trial)
        if curve.bend < _HARDENED_BEND or curve.explained < _HARDENED_EXPLAINED / 2:
            return
        # Where the materials vary too much to decide, the views must also agree better.
        straightened = np.polynomial.Polynomial([0, *curve.coefficients])(trial.rays)
        if curve.explained > _HARDENED_EXPLAINED or _misfit(trial, straightened) < 0.7 * self._misfit:
            message = (
                f"Thick parts absorb {curve.bend / (1 + curve.bend):.0%} less than thin ones suggest, as "
                "with a tube's spectrum, so the rim will be too bright. Set this to auto, unless the rim "
                "really is denser."
            )
            yield _warning("hardening", message, "preprocess.beam_hardening", "auto")

    def _unexplained(self) -> Iterator[Finding]:
        noise = noise_level(self._trial.rays) / float(np.sqrt(np.mean(self._trial.rays**2)))
        if self._misfit > max(_UNEXPLAINED, 1.5 * noise):
            yield left_over(self._misfit)


def left_over(share: float) -> Finding:
    message = (
        f"No object on this path explains these views: {share:.0%} is left over, far more than their noise. "
        "Check the angles, the centre and the distances, and whether the sample moved."
    )
    return _warning("unexplained", message, None)


def _misfit(trial: Trial, rays: np.ndarray | None = None, blur: float = _BLUR) -> float:
    """The share of the rays that their own image does not give back, at scales that neither noise nor the
    grid disturbs.
    """
    from scipy import ndimage

    rays = trial.rays if rays is None else rays
    is_sparse = trial.geometry.view_count < _FEWEST_VIEWS
    image = trial.fitted(rays) if is_sparse else trial.image(rays, smooth=False)
    left = ndimage.gaussian_filter1d(trial.project(image) - rays, blur, axis=1)
    return float(np.linalg.norm(left) / np.linalg.norm(rays))
