"""Turns whatever a child process raises into one line for the user."""

import logging

from trex_core.errors import DeviceError, TRexError
from trex_core.io.durable import is_disk_full
from trex_store.errors import DiskFullError

log = logging.getLogger("trex.worker")


def explain(error: Exception) -> TRexError:
    if isinstance(error, TRexError):
        return error
    if is_disk_full(error):
        return DiskFullError()
    if isinstance(error, MemoryError):
        return DeviceError("ran out of memory; bin the detector or reconstruct fewer slices")
    log.error("unexpected failure", exc_info=error)
    return TRexError(f"an unexpected {type(error).__name__} stopped it; the server's log has the details")
