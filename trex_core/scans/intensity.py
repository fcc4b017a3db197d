"""Settles what the values are, and so how they become line integrals."""

from dataclasses import replace

import numpy as np

from trex_core.errors import InputError
from trex_core.io.frames import Frames
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.preprocess import defects
from trex_core.preprocess.flat_field import FlatField
from trex_core.scans.axes import arranged
from trex_core.scans.calibration.air_level import AirLevels, air_level, air_offset
from trex_core.scans.calibration.sample import Sample, mean_image, take_sample
from trex_core.scans.repairs import fields
from trex_core.scans.repairs.slits import lit_area
from trex_core.spec.provenance import Provenance

_KIND = "input.kind"
_AIR = "preprocess.air_counts"
_OFFSET = "preprocess.air_offset"
_CLEAN, _SLITS = "preprocess.clean_fields", "preprocess.mask_slits"
_COUNTED_PIXELS = 1 << 25


def calibrate(
    raw: RawScan, stored: Frames, views: Frames, axes: list[str], provenance: Provenance
) -> tuple[FlatField, float] | None:
    """The calibration and the line integral of air. `stored` is every frame, and `views` those in use."""
    sample = take_sample(views)
    shaded = _shaded_by_slits(raw, sample, provenance)
    if shaded is not None:
        lit = ~shaded[sample.strip_rows]
        sample = replace(sample, strips=sample.strips[:, lit.any(axis=1)][..., lit.any(axis=0)])
    levels = AirLevels.of(sample.strips)
    kind = _settle_kind(raw, levels, provenance)
    if kind is None:
        return None
    if kind == "counts":
        flat_field = _for_counts(raw, stored, axes, sample, shaded, provenance)
        offset = provenance.from_spec(_OFFSET) or 0.0
    else:
        if has_flat(raw) or raw.darks or provenance.spec.preprocess.air_counts:
            provenance.warn(
                "flat_unused", "is line_integrals, so the flat and dark fields are not applied", _KIND
            )
        flat_field = FlatField(bad=np.isnan(sample.low) if len(sample.strips) == len(views) else None)
        offset = _settle_offset(levels, provenance)
    _count_filled(flat_field, views, provenance)
    return flat_field, offset


def has_flat(raw: RawScan) -> bool:
    return bool(raw.flats or len(raw.keyed("flat")))


def _settle_kind(raw: RawScan, levels: AirLevels, provenance: Provenance) -> str | None:
    assert raw.data is not None
    look = f"the sides are near {levels.darker.level:.4g} and {levels.brighter.level:.4g}"
    look += f" in a range of {levels.low:.4g} to {levels.high:.4g}"
    is_corrected = has_flat(raw) or provenance.spec.preprocess.air_counts is not None
    seen, sure = _kind_by_look(levels, raw.data.dtype.kind != "f")
    if kind := provenance.from_spec_or_file(_KIND):
        if kind == "counts" and levels.high <= 0:
            raise InputError(f"is counts, but no value is above zero: {look}; set line_integrals", _KIND)
        if sure and seen != kind and not (is_corrected and levels.high > 100):
            message = f"is {kind}, but the values look like {seen}: {look}; if so, set {seen}"
            if kind == "counts" and levels.low <= 0 and levels.high < 1000:
                raise InputError(message, _KIND)
            provenance.warn("kind", message, _KIND)
        return kind
    if is_corrected:
        return provenance.record(
            _KIND, "counts", "file" if has_flat(raw) else "default", "there is a flat field"
        )
    is_contract = raw.data.name == "sinogram" and raw.data.files[0].suffix == ".npz"
    if (is_contract or raw.weights) and not (sure and seen == "counts"):
        detail = "the sinogram of an .npz file" if is_contract else "there are weights"
        return provenance.record(_KIND, "line_integrals", "file" if is_contract else "guess", detail)
    if seen is None:
        provenance.refuse(
            "missing", f"cannot be told from the values: {look}; set counts or line_integrals", _KIND
        )
        return None
    if not sure:
        provenance.warn(
            "kind", f"is taken to be {seen}, but the sides show no clear air; set it to be sure", _KIND
        )
    return provenance.record(_KIND, seen, "guess", look)


def _kind_by_look(levels: AirLevels, whole_numbers: bool) -> tuple[str | None, bool]:
    """Matter is darker than air in counts, and brighter in line integrals, where air is also zero."""
    negative = levels.low < -0.05 * abs(levels.high)
    if levels.background == "bright":
        # The wall of a tube makes line integrals rise towards the sides too, but not to a plateau.
        sure = levels.shows_bright_air or levels.high > 500
        return (None, False) if negative or (not sure and 1.5 < levels.high < 30) else ("counts", sure)
    if levels.background == "dark":
        if levels.has_shoulders and not negative and levels.high > 255:
            return None, False
        if levels.is_zero(levels.darker.level) or negative:
            return "line_integrals", True
        # Raw counts can fade towards the sides.
        return None if whole_numbers else "line_integrals", False
    if whole_numbers:
        return "counts" if levels.low > 0 and levels.high > 255 else None, False
    return "line_integrals" if negative or levels.high == 0 or 1.5 < levels.high < 30 else None, False


def _settle_offset(levels: AirLevels, provenance: Provenance) -> float:
    if (stated := provenance.from_spec(_OFFSET)) is not None:
        return stated
    offset = float(f"{air_offset(levels):.4g}")
    if offset and provenance.source(_KIND) == "spec":
        provenance.warn(
            "air_offset", f"air is {offset:g}, not 0, which adds a haze; set this to remove it", _OFFSET
        )
    elif offset:
        return provenance.record(_OFFSET, offset, "guess", "both sides are level at this value")
    return 0.0


def _for_counts(
    raw: RawScan,
    stored: Frames,
    axes: list[str],
    sample: Sample,
    shaded: np.ndarray | None,
    provenance: Provenance,
) -> FlatField:
    dark, _ = _field(raw, raw.darks, "dark", stored, axes, provenance)
    stated = provenance.spec.preprocess.air_counts
    if stated and has_flat(raw):
        provenance.warn(
            "flat_unused", "is set, so the flat field is not applied; remove it to apply the flat", _AIR
        )
    flat, flats = (None, []) if stated else _field(raw, raw.flats, "flat", stored, axes, provenance)
    base = np.zeros_like(sample.low) if dark is None else dark
    floor = float(np.nanmedian(base))
    if flat is None:
        air = provenance.from_spec_or_file(_AIR) or _find_air(sample, provenance)
        flat = np.full_like(base, air - floor) + base
    with np.errstate(invalid="ignore"):
        gain = flat - base
    bad = defects.without_gain(gain)
    if bad.mean() > 0.6:
        raise InputError(
            "the flat field is no brighter than the dark field; are they swapped?",
            _AIR if provenance.source(_AIR) else "input.flat",
        )
    usable = np.where(bad, 1, gain)
    with np.errstate(invalid="ignore"):
        low, high = (sample.low - base) / usable, (sample.high - base) / usable
    _check_transmission(high[~bad], low[~bad], provenance)
    fill = provenance.spec.preprocess.fill_bad_pixels
    if fill and len(sample.strips) >= 8:
        bad |= defects.dead_or_hot(np.where(bad, 1, low), np.where(bad, 1, high))
        with np.errstate(invalid="ignore"):
            images = (image for _, block in sample.views.blocks() for image in block.read())
            bad |= defects.erratic((image - base) / usable for image in images)
    if bad.all():
        raise InputError("no pixel is brighter than the dark field", "input.dark")
    drift = None
    is_whole = all((stack.rows, stack.columns) == base.shape for stack in flats)
    if flats and is_whole and provenance.switch(_CLEAN) is not False:
        every_view = stored if raw.image_keys is None else stored.take(np.flatnonzero(raw.image_keys == 0))
        if found := fields.drift(flats, base, flat, every_view):
            drift, message = found[0], f"the flats differ by {found[1]:.1%}, so each view gets its own blend"
            provenance.repaired(_CLEAN, "flats_drift", message)
    return FlatField(gain, dark, bad if shaded is None else bad | shaded, fill_dropouts=fill, drift=drift)


def _shaded_by_slits(raw: RawScan, sample: Sample, provenance: Provenance) -> np.ndarray | None:
    """[row, column]. A flat shows the shadows itself, and line integrals have bright ones."""
    wanted, kind = provenance.switch(_SLITS), provenance.spec.input.kind
    if wanted is False or has_flat(raw) or kind == "line_integrals" or not np.nanmin(sample.low) >= 0:
        return None
    if kind is None and "input.kind" not in provenance.facts and not np.nanmax(sample.high) > 255:
        return None
    shaded = np.ones(sample.low.shape, bool)
    shaded[lit_area(sample)] = False
    if not shaded.any() or shaded[sample.strip_rows].all():
        return None
    provenance.repaired(
        _SLITS, "slits", f"slits shade {shaded.mean():.0%} of the detector, which is taken as air"
    )
    return shaded


def _find_air(sample: Sample, provenance: Provenance) -> float:
    level, seen = air_level(sample.strips)
    if level <= 0:
        raise InputError("is counts, but the values are not above zero; set line_integrals", _KIND)
    if not seen:
        provenance.warn(
            "no_air", "there is no flat field and no air in view, so all values may be too low", _AIR
        )
    where = "sides of the detector" if seen else "brightest pixels"
    return provenance.record(
        _AIR, float(f"{level:.6g}"), "guess", f"there is no flat field, so from the {where}"
    )


def _check_transmission(high: np.ndarray, low: np.ndarray, provenance: Provenance) -> None:
    field = _AIR if provenance.source(_AIR) else "input.flat"
    stride = 1 + len(high) // 100_000
    brightest, typical = np.nanpercentile(high[::stride], 99), np.nanmedian((low + high)[::stride]) / 2
    if brightest < 2e-3:
        raise InputError(
            f"the projections reach only {max(brightest, 0):.2g} of the open beam, so they seem corrected "
            "already; set input.kind to line_integrals, or preprocess.air_counts to their level of air",
            field,
        )
    if typical > 1.2:
        message = f"the projections are {typical:.3g} times as bright as the open beam; check its exposure"
        provenance.warn("flat_too_dark", message, field)


def _field(
    raw: RawScan,
    variables: list[LazyArray],
    role: str,
    stored: Frames,
    axes: list[str],
    provenance: Provenance,
) -> tuple[np.ndarray | None, list[Frames]]:
    """The mean flat or dark as [row, column], and its frames."""
    field = f"input.{role}"
    stacks = [_like_a_view(variable, stored, axes, field) for variable in variables]
    origin = ", ".join(variable.key for variable in variables)
    if not stacks and len(keyed := raw.keyed(role)):
        stacks, origin = [stored.take(keyed)], "by image_key"
    if not stacks:
        return None, []
    raw.use(*variables)
    if provenance.switch(_CLEAN) is False or len({(stack.rows, stack.columns) for stack in stacks}) > 1:
        image = mean_image(stacks)
    else:
        count, stacks = (
            sum(map(len, stacks)),
            fields.sound_frames(stacks, role == "flat", is_keyed=not variables),
        )
        if dropped := count - sum(map(len, stacks)):
            fault = "hold a shadow or lack the beam" if role == "flat" else "are lit"
            provenance.repaired(
                _CLEAN, f"faulty_{role}s", f"{dropped} of {count} {role}s {fault}, and are left out"
            )
        image, _, zingers = fields.average(stacks)
        if zingers:
            provenance.repaired(_CLEAN, f"{role}_zingers", f"{zingers:,} zingers in the {role}s are left out")
    if provenance.from_spec(field) is None:
        provenance.show(field, origin, "file", f"frames averaged: {sum(map(len, stacks))}")
    return np.broadcast_to(image, (stored.rows, stored.columns)), stacks


def _like_a_view(variable: LazyArray, data: Frames, axes: list[str], field: str) -> Frames:
    if variable.problem:
        raise InputError(variable.problem, field)
    if variable.is_numeric and 0 not in variable.shape:
        image = [axis for axis in axes if axis != "view"]
        for order in (image, axes, ["view", *image], [*image, "view"], ["column"], ["view", "column"], []):
            frames = arranged(variable, order)
            if frames is not None and (
                not order or (frames.rows, frames.columns) == (data.rows, data.columns)
            ):
                return frames
    view = [data.rows, data.columns] if data.has_rows else [data.columns]
    raise InputError(f"{variable.label} has the shape {list(variable.shape)}, but a view is {view}", field)


def _count_filled(flat_field: FlatField, views: Frames, provenance: Provenance) -> None:
    if flat_field.bad is not None:
        count, share = int(flat_field.bad.sum()), flat_field.bad.mean()
        is_explained = any(finding.code in ("slits", "marked_pixels") for finding in provenance.findings)
        note = provenance.warn if share > 0.05 and not is_explained else provenance.info
        note("bad_pixels", f"{count:,} dead or hot pixels ({share:.2%}) are filled from their neighbours")
    counted = views.spread(max(4, _COUNTED_PIXELS // (views.rows * views.columns)))
    if count := flat_field.count_filled(counted):
        share = count / (len(counted) * views.rows * views.columns)
        where = "" if len(counted) == len(views) else f" in the {len(counted)} views that were counted"
        note = provenance.warn if share > 0.01 else provenance.info
        note(
            "bad_values", f"{count:,} NaN, infinite or dropped values{where} are filled from their neighbours"
        )
