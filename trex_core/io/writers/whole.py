"""Writes a volume that is at hand, and the record of its settings."""

import json
import tempfile
from pathlib import Path
from typing import Any

from trex_core.io.writers.destination import check_destination, is_packed, layout_of, pack, put_in_place
from trex_core.io.writers.packing import append
from trex_core.io.writers.volume import Volume
from trex_core.spec import Spec


def write_volume(volume: Any, path: str | Path, spec: Spec, format: str | None = None) -> None:
    """Write [z, y, x] or [y, x], slab by slab. `path` appears whole or not at all."""
    path = Path(path)
    format = check_destination(path, format)
    placed = Volume.of(volume if volume.ndim == 3 else volume[None], volume.shape, spec)
    with tempfile.TemporaryDirectory(prefix=".trex-", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        if is_packed(path, format):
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
