"""A PTX module as C."""

import re
from dataclasses import dataclass

from tests.gpu.hosted.instructions import Instruction, c_name

_FUNCTION = re.compile(
    r"\s*((?:\.\w+\s+)*?)\.(entry|func)\s*(?:\((.*?)\))?\s*([\w$]+)\s*\((.*?)\)([^;{]*)([;{])", re.S
)
_STATEMENT = re.compile(r"\s*(?:(?P<brace>[{}])|(?P<label>[\w$]+):(?!:)|(?P<text>[^;]*);)")
_VARIABLE = re.compile(
    r"\.(?P<space>reg|param|local|shared|global|const)\s+(?:\.align \d+\s+)?\.(?P<kind>\w+)\s+"
    r"(?P<names>[^\[<=]+)(?:<(?P<registers>\d+)>|\[(?P<length>\d*)\])?\s*(?:=\s*(?P<initial>.*))?",
    re.S,
)


@dataclass(frozen=True)
class Variable:
    space: str
    kind: str
    names: list
    length: int
    initial: str | None

    @classmethod
    def of(cls, text):
        found = _VARIABLE.search(text)
        names = found["names"].replace(",", " ").split()
        names = [f"{names[0]}{i}" for i in range(int(found["registers"]))] if found["registers"] else names
        return cls(
            found["space"],
            found["kind"],
            list(map(c_name, names)),
            int(found["length"] or 1),
            found["initial"],
        )

    @property
    def size(self):
        return self.length * int(self.kind[1:]) // 8


class Translation:
    def __init__(self, ptx):
        self._ptx = re.sub(r"//.*|^\s*\.(version|target|address_size|loc|file)\b.*", "", ptx, flags=re.M)
        self._at, self._shared_bytes = 0, 0
        self.parameter_sizes, self.lines = {}, ['#include "machine.h"']
        while self._ptx[self._at :].strip():
            if header := _FUNCTION.match(self._ptx, self._at):
                self._at = header.end()
                self._function(*header.groups())
            else:
                end = self._ptx.index(";", self._at)
                self.lines.append(self._declaration(Variable.of(self._ptx[self._at : end])))
                self._at = end + 1

    def _declaration(self, variable, lasts=False):
        """What `lasts` is kept for each thread while it waits at a barrier."""
        name, aligned = variable.names[0], "__attribute__((aligned(16)))"
        if variable.space == "reg" and lasts:
            macros = "".join(f"#define {one} {one}_[thread]\n" for one in variable.names)
            return f"static u64 {', '.join(f'{one}_[1024]' for one in variable.names)};\n{macros}"
        if variable.space == "reg":
            return f"u64 {', '.join(variable.names)};"
        if variable.space == "shared":
            start, self._shared_bytes = self._shared_bytes, self._shared_bytes + -(-variable.size // 16) * 16
            return f"enum {{ {name} = {start} }};"
        if variable.space == "local" and lasts:
            size = -(-variable.size // 16) * 16
            return f"static char {name}_[1024][{size}] {aligned}; char *{name} = {name}_[thread];"
        if variable.space in ("global", "const"):
            values = re.sub(r"0[fd]", "0x", (variable.initial or "0").strip("{} \n"))
            return f"static u{variable.kind[1:]} {name}[{variable.length}] {aligned} = {{{values}}};"
        return f"char {name}[{variable.size}] {aligned};"

    def _function(self, linkage, kind, result, name, parameters, _, opening):
        variables = [Variable.of(one) for one in f"{result or ''},{parameters}".split(",") if one.strip()]
        if kind == "func":
            head = f"static int {c_name(name)}({', '.join(f'char *{one.names[0]}' for one in variables)})"
            body = self._body(False) if opening == "{" else None
            self.lines.append(
                f"{head} {{ {body}" if body else head + (" FAIL(TRAPPED)" if ".extern" in linkage else ";")
            )
            return
        self.parameter_sizes[name] = [variable.size for variable in variables]
        following = _FUNCTION.search(self._ptx, self._at)
        waits = bool(
            re.search(r"\bbar(rier)?\.", self._ptx[self._at : following.start() if following else None])
        )
        copies = "".join(
            f"{self._declaration(one)} __builtin_memcpy({one.names[0]}, arguments[{i}], {one.size});"
            for i, one in enumerate(variables)
        )
        self.lines += [
            f"static int {c_name(name)}(char **arguments, int thread, int barrier) {{ {copies}",
            self._body(waits),
            f"void launch_{name}(Launch *state, char **values) {{ run({c_name(name)}, state, values); }}",
        ]

    def _body(self, waits):
        lines, depth, barriers, kept, first_instruction = [], 1, 0, [], None
        while depth:
            found = _STATEMENT.match(self._ptx, self._at)
            self._at, text = found.end(), found["text"]
            if first_instruction is None and not (text or "").startswith("."):
                first_instruction = len(lines)
            if found["brace"]:
                depth += 1 if found["brace"] == "{" else -1
                lines.append(found["brace"])
            elif found["label"]:
                lines.append(f"{c_name(found['label'])}:;")
            elif re.match(r"bar(rier)?\.", text):
                barriers += 1
                lines.append(f"return {barriers}; barrier_{barriers}:;")
            elif text.startswith(".") and not text.startswith(".pragma"):
                variable = Variable.of(text)
                lines.append(self._declaration(variable, waits and depth == 1))
                kept += variable.names * (waits and depth == 1 and variable.space == "reg")
            elif text and not text.startswith("."):
                guard, rest = re.match(r"(?:@(\S+)\s+)?(.*)", text, re.S).groups()
                instruction = Instruction(rest)
                code = (
                    f"if ({'!' * guard.count('!')}{c_name(guard.lstrip('!'))}) {{ {instruction.to_c()} }}"
                    if guard
                    else instruction.to_c()
                )
                lines.append(code if instruction.is_free and not guard else f"++counted; {code}")
        lines.insert(
            first_instruction,
            "".join(f"if (barrier == {n}) goto barrier_{n};" for n in range(1, barriers + 1)),
        )
        return "\n".join([*lines, *(f"#undef {name}" for name in kept)])
