"""Replays a run of small launches as one CUDA graph, since Python takes longer over each than the device."""

from collections.abc import Callable, Hashable
from typing import Any

_KEPT = 4


class Replayer:
    def __init__(self, cupy: Any) -> None:
        self._cupy = cupy
        self._graphs: dict[Hashable, Any] = {}

    def run(self, key: Hashable, launches: Callable[[], None]) -> None:
        """`key` holds all that the launches depend on, addresses included. They must allocate nothing.

        The first time they are simply made, which compiles them, and spares an order that never returns.
        """
        if key not in self._graphs:
            self._graphs = dict([*self._graphs.items(), (key, None)][-_KEPT:])
            launches()
            return
        if self._graphs[key] is None:
            with self._cupy.cuda.Stream(non_blocking=True) as stream:
                stream.begin_capture()
                try:
                    launches()
                finally:
                    graph = stream.end_capture()
            self._graphs[key] = graph
        self._graphs[key].launch()
