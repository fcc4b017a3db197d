"""CUDA's runtime and driver in host memory. Each public method stands for the function of its name.

Work on a stream other than the default one is put off until something waits for it, so that a missing wait
gives a wrong result here too.
"""
# ruff: noqa: RET503 (None is success)

import ctypes
import itertools
import math
import mmap
import threading
from collections import Counter, defaultdict
from functools import partial

from tests.gpu.hosted.kernels import FAULTS, Launch, load_module

_INVALID, _OUT_OF_MEMORY, _NOT_READY, _ILLEGAL_ADDRESS, _NOT_WHILE_CAPTURING = 1, 2, 600, 700, 900
_ATTRIBUTES = {1: 1024, 10: 32, 16: 68, 75: 8, 76: 6}  # threads, warp, multiprocessors, capability
_LARGEST = 2**31 - 1, 65535, 65535, 1024, 1024, 64
_POISONED_BYTES = 2**28  # larger blocks stay untouched, and so take no memory
_TEXT = ctypes.create_string_buffer(b"an error of the hosted GPU")


def _put(address, value, kind=ctypes.c_uint64):
    kind.from_address(address).value = value


class Runtime:
    def __init__(self):
        self.memory_bytes, self.blocks, self.fault = 2**33, {}, None
        self._pinned, self._handles, self._numbers = {}, {}, itertools.count(16)
        self._queues, self._captures, self._thread = defaultdict(list), {}, threading.local()
        self.reset()

    def reset(self):
        self.counts = Counter()
        """uploads and downloads, with their bytes; allocations; launches from Python; replays of graphs."""
        self.work = defaultdict(Counter)
        """Each kernel's instructions, and if it was watched its requests and their sectors."""
        self.watched, self.backwards, self.only_last_block, self.broken = set(), False, False, set()
        """Kernels whose accesses are checked, the threads' order, and (kernel, device) that do nothing."""

    @property
    def device(self):
        return getattr(self._thread, "device", 0)

    def _handle(self, out, thing):
        self._handles[number := next(self._numbers)] = thing
        _put(out, number)

    def _allocate(self, out, size, ledger):
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | getattr(mmap, "MAP_NORESERVE", 0x4000)
        memory = mmap.mmap(-1, size + 1, flags=flags)
        address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        ctypes.memset(address, 255, size * (size < _POISONED_BYTES))  # NaN
        ledger[address] = size, self.device, memory
        _put(out, address)

    def _free_bytes(self):
        return self.memory_bytes - sum(
            size for size, device, _ in list(self.blocks.values()) if device == self.device
        )

    def _block_at(self, address, ledger):
        return next(
            ((at, *block) for at, block in list(ledger.items()) if at <= address < at + block[0]), None
        )

    def _enqueue(self, stream, work):
        if stream in self._captures:
            self._captures[stream].append(work)
        elif stream > 2:  # Lower numbers name the default streams.
            self._queues[stream].append(work)
        else:
            return work()

    def _finish(self, stream, last=None):
        queue = self._queues[stream]
        while queue and (last is None or last in queue):
            queue.pop(0)()

    def cudaGetDeviceCount(self, out):
        _put(out, 2, ctypes.c_int)

    def cudaGetDevice(self, out):
        _put(out, self.device, ctypes.c_int)

    def cudaSetDevice(self, device):
        self._thread.device = device & 255

    def cudaDeviceGetAttribute(self, out, attribute):
        _put(out, _ATTRIBUTES.get(attribute & 0xFFFF, 0), ctypes.c_int)

    def cudaDriverGetVersion(self, out):
        _put(out, 12090, ctypes.c_int)

    def cuCtxGetCurrent(self, out):
        _put(out, 1 + self.device)

    def cudaGetErrorName(self):
        return ctypes.addressof(_TEXT)

    def cuGetErrorName(self, _, out):
        _put(out, ctypes.addressof(_TEXT))

    def cudaMalloc(self, out, size):
        if size > self._free_bytes():
            return _OUT_OF_MEMORY
        self._allocate(out, size, self.blocks)

    def cudaFree(self, address):
        self.blocks.pop(address, None)

    def cudaHostAlloc(self, out, size):
        self._allocate(out, size, self._pinned)

    def cudaFreeHost(self, address):
        del self._pinned[address]

    def cudaMemGetInfo(self, free, total):
        _put(free, self._free_bytes())
        _put(total, self.memory_bytes)

    def cudaPointerGetAttributes(self, out, address):
        block = self._block_at(address, self.blocks)
        _put(out, 2 if block else int(bool(self._block_at(address, self._pinned))), ctypes.c_int)
        _put(out + 4, block[2] if block else 0, ctypes.c_int)
        _put(out + 8, address)
        _put(out + 16, 0)

    def cudaMemcpy(self, target, source, size, kind):
        return self.cudaMemcpyAsync(target, source, size, kind, 0)

    def cudaMemcpyAsync(self, target, source, size, kind, stream):
        if name := {1: "uploads", 2: "downloads"}.get(kind & 7):
            self.counts[name] += 1
            self.counts[f"bytes of {name}"] += size
            if stream > 2 and self._block_at(source, self._pinned):
                self.counts["overlapped uploads"] += 1
        self._enqueue(stream, lambda: ctypes.memmove(target, source, size) and None)

    def cudaMemset(self, target, value, size):
        self.cudaMemsetAsync(target, value, size, 0)

    def cudaMemsetAsync(self, target, value, size, stream):
        self._enqueue(stream, lambda: ctypes.memset(target, value & 255, size) and None)

    def cuModuleLoadData(self, out, ptx):
        self._handle(out, load_module(ctypes.string_at(ptx).decode()))

    def cuModuleGetFunction(self, out, module, name):
        self._handle(out, self._handles[module][ctypes.string_at(name).decode()])

    def cuLaunchKernel(self, function, gx, gy, gz, bx, by, bz, _, stream, pointers):
        kernel, shape = self._handles[function], [n & 0xFFFFFFFF for n in (gx, gy, gz, bx, by, bz)]
        if (
            not all(0 < n <= most for n, most in zip(shape, _LARGEST, strict=True))
            or math.prod(shape[3:]) > 1024
        ):
            return _INVALID
        self.counts["launches"] += 1
        addresses = (ctypes.c_uint64 * len(kernel.parameter_sizes)).from_address(pointers)
        arguments = list(map(ctypes.string_at, addresses, kernel.parameter_sizes))
        return self._enqueue(stream, partial(self._run, kernel, shape, arguments, self.device))

    def _run(self, kernel, shape, arguments, device):
        if (kernel.name, device) in self.broken:
            return None
        blocks = math.prod(shape[:3])
        state = Launch(tuple(shape), (blocks - 1) * (self.only_last_block and blocks > 10**4), self.backwards)
        if kernel.name in self.watched:
            given = [
                self._block_at(int.from_bytes(one, "little"), self.blocks)
                for one in arguments
                if len(one) == 8
            ]
            ends = [
                end for at, size, home, _ in filter(None, given) if home == device for end in (at, at + size)
            ]
            state.watched, state.allocations[: len(ends)] = True, ends
        kernel.run(state, arguments)
        self.work[kernel.name].update(
            instructions=state.instructions, requests=state.requests, sectors=state.sectors
        )
        if state.fault:
            self.fault = f"{kernel.name} met {FAULTS[state.fault]}"
            return _ILLEGAL_ADDRESS

    def cudaStreamCreate(self, out):
        self._handle(out, None)

    def cudaStreamSynchronize(self, stream):
        if stream in self._captures:
            return _NOT_WHILE_CAPTURING
        self._finish(stream)

    def cudaDeviceSynchronize(self):
        for stream in list(self._queues):
            self._finish(stream)

    def cudaEventRecord(self, event, stream):
        self._handles[event] = stream, (mark := lambda: None)
        self._enqueue(stream, mark)

    def cudaEventSynchronize(self, event):
        if self._handles[event]:
            self._finish(*self._handles[event])

    def cudaEventQuery(self, event):
        stream, mark = self._handles[event] or (0, None)
        return _NOT_READY * (mark in self._queues[stream])

    def cudaStreamWaitEvent(self, stream, event):
        self._enqueue(stream, partial(self.cudaEventSynchronize, event))

    def cudaStreamBeginCapture(self, stream):
        if stream <= 2:
            return _NOT_WHILE_CAPTURING
        self._captures[stream] = []

    def cudaStreamIsCapturing(self, stream, out):
        _put(out, stream in self._captures, ctypes.c_int)

    def cudaStreamEndCapture(self, stream, out):
        self._handle(out, self._captures.pop(stream))

    def cudaGraphInstantiate(self, out, graph):
        self._handle(out, self._handles[graph])

    def cudaGraphLaunch(self, graph, stream):
        self.counts["replays"] += 1
        if ("graphs", self.device) not in self.broken:
            return max((self._enqueue(stream, work) or 0 for work in self._handles[graph]), default=0)

    def cudaEventDestroy(self, handle):
        self._handles.pop(handle, None)

    def cudaGetLastError(self):
        pass

    cudaRuntimeGetVersion, cudaGetErrorString, cuGetErrorString = (
        cudaDriverGetVersion,
        cudaGetErrorName,
        cuGetErrorName,
    )
    cudaStreamCreateWithFlags = cudaStreamCreateWithPriority = cudaEventCreateWithFlags = cudaStreamCreate
    cudaStreamDestroy = cudaGraphDestroy = cudaGraphExecDestroy = cuModuleUnload = cudaEventDestroy
    cudaGraphInstantiateWithFlags = cudaGraphInstantiate
