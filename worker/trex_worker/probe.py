"""Tests a device and reports its memory, in a process of its own so that the worker never holds the GPU."""

import sys

from trex_core.backends.devices import open_backend, resolve_device
from trex_core.errors import TRexError
from trex_core.pipeline.selftest import self_test
from trex_store.children import connect_to_parent

if __name__ == "__main__":
    parent = connect_to_parent()
    try:
        device = resolve_device(sys.argv[1])
        for note in self_test(device):
            print(note, file=sys.stderr)
        with open_backend(device) as backend:
            parent.send((device, backend.free_bytes()))
    except TRexError as error:
        parent.send(error)
