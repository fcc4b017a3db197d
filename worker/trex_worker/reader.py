"""The child process in which the API opens users' files, so that a bad one can stall or kill only this."""

import gc
import os
import resource
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from trex_core.errors import InputError
from trex_store import logs
from trex_store.children import connect_to_parent
from trex_worker import failures, readings

_IDLE_SECONDS = 20


def main(scratch: Path, memory_bytes: int) -> None:
    parent = connect_to_parent()
    logs.configure("reader", os.environ.get("TREX_LOG_FORMAT", "auto"))
    # Counts allocations but not mapped files. macOS refuses it.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes, memory_bytes))
    tempfile.tempdir = str(scratch)
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):
        while True:
            if not parent.poll(_IDLE_SECONDS):
                readings.forget()
                gc.collect()
            name, arguments = parent.recv()
            try:
                scratch.mkdir(exist_ok=True)
                parent.send(("result", getattr(readings, name)(*arguments)))
            except MemoryError:
                advice = "crop or bin the scan, or ask an admin to raise TREX_READ_MEMORY"
                parent.send(
                    ("error", InputError(f"reading this needs more memory than is allowed; {advice}"))
                )
            except Exception as error:
                parent.send(("error", failures.explain(error)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
