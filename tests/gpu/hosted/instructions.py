"""One PTX instruction as a C statement, after NVIDIA's "Parallel Thread Execution ISA"."""

import itertools
import re

_TYPE = re.compile(r"[usbf](8|16|32|64)|pred")
_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%", "and": "&", "or": "|", "xor": "^"}
_ORDERS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_UNSIGNED_ORDERS = {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}
_ROUNDINGS = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
_LIBRARY = {"abs": "fabs", "min": "fmin", "max": "fmax", "ex2": "exp2", "lg2": "log2", "mad": "fma"}
_LIBRARY |= {name: name for name in ("sqrt", "sin", "cos", "fma", "tanh")}
_sites = itertools.count()


def c_name(name):
    return "p_" + re.sub(r"\W", "_", name)


def raw(operand):
    """Its 64 bits."""
    if special := re.fullmatch(r"%(n?)(tid|ctaid)\.([xyz])", operand):
        array = {"tid": "launch->block", "ctaid": "launch->grid"}[special[2]] if special[1] else special[2]
        return f"{array}[{'xyz'.index(special[3])}]"
    if operand.startswith("!"):
        return f"(!{raw(operand[1:])})"
    if re.match(r"-?\d", operand):
        return re.sub(r"^0[fFdD]", "0x", operand).rstrip("U") + "ULL"
    return f"(u64){c_name(operand)}"


def read(operand, kind):
    return f"AS({kind}, {raw(operand)})" if kind[0] == "f" else f"(({kind})({raw(operand)}))"


def write(operand, kind, value):
    if operand == "_":
        return ""
    bits = (
        f"BITS_{kind}({value})"
        if kind[0] == "f"
        else f"({value}) & 1"
        if kind == "pred"
        else f"({kind})({value})"
    )
    return f"{c_name(operand)} = {bits};"


def _elements(operand):
    return [element.strip() for element in operand.strip("{}").split(",")]


class Instruction:
    def __init__(self, text):
        head, _, rest = " ".join(text.split()).partition(" ")
        self.name, *self.flags = head.split(".")
        self.text, self.operands = rest, re.findall(r"\{.*?\}|\(.*?\)|[^,\s][^,]*", rest)
        self.kinds = [flag for flag in self.flags if _TYPE.fullmatch(flag)]
        self.kind = self.kinds[-1] if self.kinds else "b64"
        self.is_float, self.bits = self.kind[0] == "f", 1 if self.kind == "pred" else int(self.kind[1:])

    @property
    def is_free(self):
        """The device's own compiler folds these into other instructions."""
        is_cast = self.name == "cvt" and all(kind[0] != "f" for kind in self.kinds)
        return is_cast or self.name in ("mov", "cvta") or (self.name == "ld" and "param" in self.flags)

    def to_c(self):
        if handler := getattr(self, f"_{self.name}", None):
            return handler()
        sources = [read(operand, self.kind) for operand in self.operands[1:]]
        return self._result((self._floating if self.is_float else self._integer)(*sources))

    def _result(self, value, kind=None):
        if "sat" in self.flags:
            value = f"__builtin_fmin(__builtin_fmax({value}, 0), 1)"
        wide = f"{self.kind[0]}{2 * self.bits}" if "wide" in self.flags else self.kind
        return write(self.operands[0], kind or wide, value)

    def _floating(self, a, b=None, c=None):
        name, suffix = self.name, "f" * (self.bits == 32)
        if directed := {"rm", "rp", "rz"} & set(self.flags):
            exact = f"(long double){a} * {b} + {c}" if c else f"(long double){a} {_INFIX[name]} {b}"
            goal = {"rm": "-__builtin_inf()", "rp": "__builtin_inf()", "rz": "0"}[directed.pop()]
            is_beyond = f"near != exact && (near > exact) == (exact > {goal})"
            step = f"__builtin_nextafter{suffix}(near, {goal})"
            return (
                f"({{ long double exact = {exact}; {self.kind} near = exact; {is_beyond} ? {step} : near; }})"
            )
        if name in _LIBRARY:
            return f"__builtin_{_LIBRARY[name]}{suffix}({', '.join(filter(None, (a, b, c)))})"
        if name == "div" and "approx" in self.flags:
            return f"{a} * (1 / {b})"
        if name in _INFIX:
            return f"{a} {_INFIX[name]} {b}"
        others = {"neg": f"-{a}", "rcp": f"1 / {a}", "rsqrt": f"1 / __builtin_sqrt({a})"}
        return (others | {"copysign": f"__builtin_copysign{suffix}({b}, {a})"})[name]

    def _integer(self, a, b=None, c=None, d=None):
        name, bits = self.name, self.bits
        assert "cc" not in self.flags, self.text
        if name in ("mul", "mad"):
            long = "(__int128)" if self.kind[0] == "s" else "(unsigned __int128)"
            product = f"({long}{a} * {b} >> {bits})" if "hi" in self.flags else f"(u64){a} * (u64){b}"
            return f"{product} + {raw(self.operands[3])}" if c else product
        if name in ("div", "rem"):
            return f"{b} ? {a} {_INFIX[name]} {b} : -1"
        if name in _INFIX:
            return f"{a} {_INFIX[name]} {b}"
        if name in ("shl", "shr"):
            count = read(self.operands[2], "u32")
            shifted_out = f"-({a} < 0)" if name == "shr" else "0"
            return f"{count} >= {bits} ? {shifted_out} : {a} {'<<' if name == 'shl' else '>>'} {count}"
        mask = f"(u64)(((unsigned __int128)1 << {d if name == 'bfi' else c}) - 1)"
        pair = f"((u64){b} << 32 | {a})"
        return {
            "min": f"{a} < {b} ? {a} : {b}",
            "max": f"{a} > {b} ? {a} : {b}",
            "abs": f"{a} < 0 ? -{a} : {a}",
            "neg": f"-{a}",
            "not": f"~{a}",
            "popc": f"__builtin_popcountll({a})",
            "clz": f"{a} ? __builtin_clzll({a}) - {64 - bits} : {bits}",
            "bfe": f"{a} >> {b} & {mask}",
            "bfi": f"{b} & ~({mask} << {c}) | ({a} & {mask}) << {c}",
            "shf": f"{pair} << ({c} & 31) >> 32" if "l" in self.flags else f"{pair} >> ({c} & 31)",
        }[name]

    def _ret(self):
        return "return 0;"

    def _trap(self):
        return "FAIL(TRAPPED)"

    def _bra(self):
        return f"goto {c_name(self.operands[0])};"

    def _call(self):
        (function,) = (operand.strip() for operand in self.operands if not operand.startswith("("))
        lists = ",".join(operand.strip("()") for operand in self.operands if operand.startswith("("))
        return f"{c_name(function)}({', '.join(map(c_name, lists.replace(',', ' ').split()))});"

    def _memory(self, operand, count, access):
        base, _, offset = operand.strip("[] ").partition("+")
        address, size = f"{raw(base)} + ({offset or 0})", count * self.bits // 8
        if "shared" in self.flags:
            address = f"(u64)shared + (u32)({address})"
        check = (
            f"CHECK_GLOBAL(at, {size}, {next(_sites)})" if "global" in self.flags else f"CHECK(at, {size})"
        )
        return f"{{ u64 at = {address}; {check} {self.kind} *cell = (void *)at; {access} }}"

    def _ld(self):
        targets = _elements(self.operands[0])
        loads = "".join(write(target, self.kind, f"cell[{i}]") for i, target in enumerate(targets))
        return self._memory(self.operands[1], len(targets), loads)

    def _st(self):
        sources = _elements(self.operands[1])
        stores = "".join(f"cell[{i}] = {read(source, self.kind)};" for i, source in enumerate(sources))
        return self._memory(self.operands[0], len(sources), stores)

    def _atom(self):
        assert "add" in self.flags, self.text
        old = write(self.operands[0], self.kind, "old") if self.name == "atom" else ""
        access = f"{self.kind} old = *cell; *cell += {read(self.operands[-1], self.kind)}; {old}"
        return self._memory(self.operands[-2], 1, access)

    _ldu, _red = _ld, _atom

    def _cvta(self):
        sign = "-" if "to" in self.flags else "+"
        return self._result(raw(self.operands[1]) + f" {sign} (u64)shared" * ("shared" in self.flags))

    def _mov(self):
        targets, sources = map(_elements, self.operands)
        width = self.bits // max(len(targets), len(sources))
        if len(targets) > 1:
            return "".join(
                write(t, f"u{width}", f"{raw(sources[0])} >> {i * width}") for i, t in enumerate(targets)
            )
        if len(sources) > 1:
            return self._result(
                " | ".join(f"(u64){read(s, f'u{width}')} << {i * width}" for i, s in enumerate(sources))
            )
        return self._result(read(sources[0], self.kind))

    def _cvt(self):
        target, value = self.kinds[0], read(self.operands[1], self.kind)
        for flag in set(self.flags) & set(_ROUNDINGS):
            value = f"__builtin_{_ROUNDINGS[flag]}({value})"
        if target[0] == "f" or not self.is_float:
            return self._result(value, target)
        bits = int(target[1:]) - (target[0] == "s")
        low, high = -(2**bits) * (target[0] == "s"), 2**bits
        whole = f"x != x ? 0 : x <= {low}.0 ? ({target}){low % 2**64}ULL : "
        whole += f"x >= {high}.0 ? ({target}){high - 1}ULL : ({target})x"
        return write(self.operands[0], target, f"({{ f64 x = {value}; {whole}; }})")

    def _setp(self):
        target, a, b = self.operands[0], *(read(operand, self.kind) for operand in self.operands[1:])
        order, unordered = _UNSIGNED_ORDERS.get(self.flags[0], self.flags[0]), f"({a} != {a} || {b} != {b})"
        if order in ("nan", "num"):
            return write(target, "pred", "!" * (order == "num") + unordered)
        test = f"{a} {_ORDERS[order[:2]]} {b}"
        if self.is_float:
            test = f"{unordered} || {test}" if order.endswith("u") else f"!{unordered} && {test}"
        return write(target, "pred", test)

    def _selp(self):
        a, b = (read(operand, self.kind) for operand in self.operands[1:3])
        return self._result(f"{raw(self.operands[3])} ? {a} : {b}")
