"""The child process in which the API opens users' files, so that a bad one can stall or kill only this."""

import os
import resource
import sys
import tempfile
from contextlib import suppress

from trex_core.errors import InputError
from trex_store import logs
from trex_store.children import connect_to_parent
from trex_worker import failures, readings


def main(memory_bytes: int) -> None:
    parent = connect_to_parent()
    logs.configure("reader", os.environ.get("TREX_LOG_FORMAT", "auto"))
    # Counts allocations but not mapped files. macOS refuses it.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes, memory_bytes))
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):
        while True:
            name, arguments, tempfile.tempdir = parent.recv()
            try:
                parent.send(("result", getattr(readings, name)(*arguments)))
            except MemoryError:
                advice = "crop or bin the scan, or ask an admin to raise TREX_READ_MEMORY"
                parent.send(
                    ("error", InputError(f"reading this needs more memory than is allowed; {advice}"))
                )
            except Exception as error:
                parent.send(("error", failures.explain(error)))


if __name__ == "__main__":
    main(int(sys.argv[1]))
