"""The folder for a run's work in progress, and what tells one run's work from another's."""

import hashlib
import json
import os
import shutil
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.discovery import as_array
from trex_core.io.durable import remove, replacing
from trex_core.io.parts import parts
from trex_core.pipeline.checkpoint_file import CHECKPOINT
from trex_core.pipeline.estimate import READ_RAYS
from trex_core.pipeline.plan import Inputs, Plan
from trex_core.scans.scan import Scan
from trex_core.spec import VERSION
from trex_core.spec.cuts import Cuts
from trex_core.spec.sizes import format_bytes

_LABEL, _LOCK = "run", "lock"


class Scratch:
    def __init__(self, parent: str | Path | None, out: Path | None, identity: str | None) -> None:
        """With an `identity`, a later run of the same job finds the folder again."""
        self.parent = Path(parent or (out.parent if out else tempfile.gettempdir())).absolute()
        if parent and not self.parent.is_dir():
            raise InputError(f"the scratch folder {parent} does not exist; create it, or name another")
        self._identity, self._out = identity, out
        tag = uuid.uuid4().hex
        if identity:
            # Beside its output, the folder may be moved with it.
            tag = _digest(str(out.absolute()) if parent else out.name) if out else identity
        self.folder = self.parent / f".{out.name[:100] if out else 'volume'}.{tag[:12]}.trex-work"
        self._lock: IO[bytes] | None = None

    def earlier_cuts(self) -> Cuts | None:
        """The free memory differs from run to run, and must not cost the work that is done."""
        label = self._label()
        return (
            Cuts(**label["cuts"]) if label.get("identity") == self._identity and label.get("cuts") else None
        )

    def free_bytes(self) -> int:
        held = sum(path.stat().st_size for path in self.folder.glob("*.npy"))
        return shutil.disk_usage(self.parent).free + held

    def shares_disk_with_output(self) -> bool:
        return self._out is None or self._out.absolute().parent.stat().st_dev == self.parent.stat().st_dev

    def require(self, size: int) -> None:
        if size > (free := self.free_bytes()):
            raise InputError(
                f"needs {format_bytes(size)} of scratch disk, but {self.parent} has {format_bytes(free)}; "
                "free some space, or name another scratch folder (--scratch)"
            )

    def open(self, plan: Plan, exclusive: bool) -> Path:
        """Work of another job, or of other cuts, is removed."""
        self.folder.mkdir(exist_ok=True)
        if exclusive:
            self._take_lock()
        tasks = [task.model_dump(include={"kind", "stage", "level", "own", "views"}) for task in plan.tasks]
        label = {"identity": self._identity, "cuts": plan.spec.to_dict().get("cuts"), "tasks": _digest(tasks)}
        is_same = self._label() == label
        for path in self.folder.iterdir():
            if path.name != _LOCK and (not is_same or path.suffix == ".tmp"):
                remove(path)
        if not is_same:
            with replacing(self.folder / _LABEL, durable=not plan.is_whole) as file:
                file.write(json.dumps(label).encode())
        return self.folder

    def holds_work(self) -> bool:
        is_saved = (self.folder / CHECKPOINT).exists() or any(self.folder.glob("*.json"))
        return is_saved and self._label().get("identity") == self._identity

    def close(self, keep: bool) -> None:
        if self._lock:
            self._lock.close()
        if not keep:
            remove(self.folder)

    def share(self, scan: Scan, reference: np.ndarray | None, initial: np.ndarray | None) -> Inputs:
        """Arrays are written to the folder, for other processes to read."""

        def stored(name: str, array: Any) -> Path:
            with replacing(self.folder / f"{name}.npy", durable=False) as file:
                array = as_array(array, name)
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": tuple(array.shape)}
                np.lib.format.write_array_header_1_0(file, header)
                for part in parts(array.shape, READ_RAYS):
                    file.write(np.ascontiguousarray(array[part]).data)
            return self.folder / f"{name}.npy"

        arrays = {"weights": scan.given_weights, "reference": reference, "initial": initial}
        return Inputs(
            run=uuid.uuid4().hex,
            scan=source_paths(scan) or [stored("projections", scan.source)],
            **{name: stored(name, array) for name, array in arrays.items() if array is not None},
        )

    def _label(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            return json.loads((self.folder / _LABEL).read_bytes())
        return {}

    def _take_lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        lock = (self.folder / _LOCK).open("wb")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
            raise InputError("another run is writing the same output; wait for it, or name another") from None
        except OSError:  # Some network file systems have no locks.
            pass
        self._lock = lock


def source_paths(scan: Scan) -> list[Path]:
    """Empty if the scan is an array."""
    source = scan.source if isinstance(scan.source, list | tuple) else [scan.source]
    return [Path(path).absolute() for path in source if isinstance(path, str | os.PathLike)]


def identity(scan: Scan, device: str, *volumes: np.ndarray | None) -> str:
    """Changes with anything that changes the result or its SNR, but for the cuts."""
    assert scan.report.spec
    # Logs and results come and go in a scan's folder.
    used = {Path(name).name for name in scan.report.files_used}
    files = [
        (path.name, path.stat().st_size, path.stat().st_mtime_ns)
        for source in source_paths(scan)
        for path in (sorted(source.rglob("*")) if source.is_dir() else [source])
        if path == source or ((path.name in used or path.suffix.lower() == ".zip") and path.is_file())
    ]
    arrays = [None if source_paths(scan) else scan.source, scan.given_weights, *volumes]
    sums = [None if array is None else _checksum(as_array(array, "the data")) for array in arrays]
    return _digest([VERSION, device.partition(":")[0], scan.report.spec.to_dict(), files, sums])


def _checksum(array: np.ndarray) -> str:
    digest = hashlib.sha256()
    for part in parts(array.shape, READ_RAYS):
        digest.update(np.ascontiguousarray(array[part], np.float32).data)
    return digest.hexdigest()


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
