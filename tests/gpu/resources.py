"""Compiles every kernel with NVRTC, which needs no GPU. `python -m tests.gpu.resources` prints the table."""

import itertools
import re
from dataclasses import dataclass

from cuda.bindings import nvrtc

from trex_core.backends.gpu.launch import SOURCES, read_source

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)
CONSTANTS = {"RUN": (1, 4), "POWER": (1, 2)}
FAST_CONSTANTS = {"RUN": (4, 8)}
# What CuPy gives NVRTC for a RawKernel.
CUPY_OPTIONS = ("--std=c++17", "-ftz=true", "--device-as-default-execution-space")


@dataclass(frozen=True)
class Usage:
    registers: int
    spilled_bytes: int
    stack_bytes: int


def variants():
    """The source of each file, for each value of the constants that it uses."""
    for file in sorted(SOURCES.glob("*.cu")):
        constants = FAST_CONSTANTS if file.name.startswith("fast") else CONSTANTS
        if not re.search(r"\bRUN\b", read_source(file.name)):
            constants = {"FLAT": (0, 1)}
        names = [name for name in constants if re.search(rf"\b{name}\b", read_source(file.name))]
        for values in itertools.product(*(constants[name] for name in names)):
            yield read_source(file.name, **dict(zip(names, values, strict=True)))


def compile_for_device(source, architecture):
    """The usage of each kernel. A warning counts as a failure."""
    options = (*CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v")
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernels.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [option.encode() for option in options])
    buffer = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
    nvrtc.nvrtcGetProgramLog(program, buffer)
    nvrtc.nvrtcDestroyProgram(program)
    log = buffer.decode()
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS and "warning" not in log, log
    pattern = (
        r"entry function '(\w+)'.*?(\d+) bytes stack frame, (\d+) bytes spill stores, "
        r"(\d+) bytes spill loads.*?Used (\d+) registers"
    )
    return {
        name: Usage(int(registers), int(stores) + int(loads), int(stack))
        for name, stack, stores, loads, registers in re.findall(pattern, log, re.S)
    }


def main():
    registers, spills = {}, {}
    for source, architecture in itertools.product(variants(), ARCHITECTURES):
        for name, usage in compile_for_device(source, architecture).items():
            row = registers.setdefault(name, dict.fromkeys(ARCHITECTURES, 0))
            row[architecture] = max(row[architecture], usage.registers)
            spills[name] = max(spills.get(name, 0), usage.spilled_bytes + usage.stack_bytes)
    print("| kernel |", " | ".join(f"sm_{number}" for number in ARCHITECTURES), "| spill and stack bytes |")
    print("|---" * (len(ARCHITECTURES) + 2) + "|")
    for name, row in registers.items():
        print(f"| `{name}` |", " | ".join(map(str, row.values())), f"| {spills[name]} |")


if __name__ == "__main__":
    main()
