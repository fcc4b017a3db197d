"""Sends batches through pinned memory on a stream of their own, so that they cross while kernels run."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trex_core.backends.feeding import Feeder, RawCounts
from trex_core.backends.gpu.launch import BLOCK, blocks, load_kernel
from trex_core.backends.projector import Array

_MOST_VIEWS = 65535  # in one launch


@dataclass
class _Slot:
    arrived: Any
    consumed: Any
    pinned: Any = None
    buffer: Array = None


class GpuFeeder(Feeder):
    takes_counts = True

    def __init__(self, cupy: Any) -> None:
        self._xp, self._device, self._computing = cupy, cupy.cuda.Device().id, cupy.cuda.get_current_stream()
        self._slots: list[_Slot] = []
        self._fields: tuple[object, list[Array]] = None, []

    @cached_property
    def _stream(self) -> Any:
        return self._xp.cuda.Stream(non_blocking=True)

    def send(self, batch: np.ndarray | RawCounts) -> Any:
        cuda, values = self._xp.cuda, batch.counts if isinstance(batch, RawCounts) else batch
        with cuda.Device(self._device):
            slot = (
                self._slots.pop(0)
                if len(self._slots) == 2
                else _Slot(*(cuda.Event(disable_timing=True) for _ in "ab"))
            )
            self._slots.append(slot)
            slot.arrived.synchronize()
            slot.consumed.synchronize()
            if slot.buffer is None or slot.buffer.size < values.nbytes:
                slot.pinned, slot.buffer = (
                    cuda.alloc_pinned_memory(values.nbytes),
                    self._xp.empty(values.nbytes, np.uint8),
                )
                # The pool may have handed out memory that a queued kernel still uses.
                self._computing.synchronize()
            staged = np.frombuffer(slot.pinned, values.dtype, values.size).reshape(values.shape)
            staged[...] = values
            there = slot.buffer[: values.nbytes].view(values.dtype).reshape(values.shape)
            there.set(staged, stream=self._stream)
            slot.arrived.record(self._stream)
        return slot, there, batch._replace(counts=values[:0].copy()) if isinstance(batch, RawCounts) else None

    def receive(self, sent: Any) -> Array:
        slot, there, raw = sent
        self._computing.wait_event(slot.arrived)
        rays = there.copy() if raw is None else self._line_integrals(there, raw)
        slot.consumed.record(self._computing)
        return rays

    def _line_integrals(self, counts: Array, raw: RawCounts) -> Array:
        if self._fields[0] != raw.band:
            self._fields = (
                raw.band,
                [self._xp.asarray(np.ascontiguousarray(f, np.float32)) for f in (raw.dark, raw.gain)],
            )
        out, pixels = self._xp.empty(counts.shape, np.float32), math.prod(counts.shape[1:])
        for start in range(0, len(out), _MOST_VIEWS):
            part, made = counts[start : start + _MOST_VIEWS].view(np.int16), out[start : start + _MOST_VIEWS]
            load_kernel(self._xp, "counts.cu", "take_logarithm")(
                (blocks(pixels), len(part)), (BLOCK,), part, *self._fields[1], made, pixels, raw.floor
            )
        return out

    def finish(self) -> None:
        for slot in self._slots:
            slot.arrived.synchronize()
        self._slots, self._fields = [], (None, [])
