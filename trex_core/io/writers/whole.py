"""Writes a volume that is at hand, and the record of its settings."""

import json
import tempfile
from pathlib import Path
from typing import Any

from trex_core.io.writers.bundles import stream_zip, write_members
from trex_core.io.writers.destination import (
    FORMATS,
    check_destination,
    is_packed,
    layout_of,
    members_of,
    pack,
    put_in_place,
)
from trex_core.io.writers.packing import append
from trex_core.io.writers.volume import Volume
from trex_core.spec import Spec


def write_volume(volume: Any, path: str | Path, spec: Spec, format: str | None = None) -> None:
    """Write [z, y, x] or [y, x], slab by slab. `path` appears whole or not at all."""
    write_voxels(volume if volume.ndim == 3 else volume[None], volume.shape, Path(path), spec, format)


def write_voxels(voxels: Any, shape: tuple[int, ...], path: Path, spec: Spec, format: str | None) -> None:
    """`voxels` has three axes, also for an image."""
    format, placed = check_destination(path, format), Volume.of(voxels, shape, spec)
    with tempfile.TemporaryDirectory(prefix=".trex-", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        if FORMATS[format].series_of:
            members = members_of(placed, format, path.stem)
            if path.suffix.lower() == ".zip":
                append(draft, stream_zip(members), {})
            elif format == "vgi":
                write_members(members, Path(folder))
                put_in_place(draft.with_suffix(".raw"), path.with_suffix(".raw"))
                draft = draft.with_suffix(".vgi")
            else:
                write_members(members, draft)
        elif is_packed(path, format):
            list(pack(placed, draft, format, {}))
        else:
            append(draft, layout_of(placed, format).read(placed), {})
        put_in_place(draft, path)


def write_spec(spec: Spec, path: Path) -> None:
    """As JSON with one line for each field, so that a long list of angles stays out of the way."""
    sections = [
        f'  "{name}": {{'
        + ",".join(f'\n    "{key}": {json.dumps(value)}' for key, value in fields.items())
        + "\n  }"
        if isinstance(fields, dict)
        else f'  "{name}": {json.dumps(fields)}'
        for name, fields in spec.to_dict().items()
    ]
    with tempfile.TemporaryDirectory(prefix=".trex-", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_text("{\n" + ",\n".join(sections) + "\n}\n")
        draft.replace(path)
