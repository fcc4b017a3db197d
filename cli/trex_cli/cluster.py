"""A Dask cluster as an executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

_CONNECT_SECONDS, _FIRST_WORKER_SECONDS = 10, 60


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    from trex_core import InputError

    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install TRex with its dask extra (uv sync --extra dask)"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address!r}; give it as tcp://HOST:8786") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address!r} has no workers; start some") from None
        # A task reads files, so Dask must not answer it from an earlier run's.
        yield client.get_executor(pure=False)
