"""Sizes in words, and back. A GB is 10⁹ bytes."""

import math
import numbers
import re

from trex_core.errors import InputError

_PREFIXES = "kMGTP"
_SIZE = re.compile(r"(\d+(?:[.,]\d*)?|\.\d+)\s*(?:([kmgtp])(i?)b?|b|bytes)?")


def format_bytes(count: float) -> str:
    """To three figures, such as `1.25 GB`."""
    rounded = float(f"{count:.3g}")
    power = min(int(math.log10(max(rounded, 1))) // 3, len(_PREFIXES))
    return f"{rounded / 1000**power:g} {_PREFIXES[power - 1]}B" if power else f"{rounded:.0f} bytes"


def parse_bytes(size: str | float, name: str = "the size") -> int:
    """From a count of bytes, or from words such as `16GB`, `16 g`, `1,5 GB` or `512MiB`."""
    count = math.nan
    if isinstance(size, str):
        # A comma before three digits may group thousands or mark decimals, so it is not guessed.
        match = None if re.search(r",\d{3}", size) else _SIZE.fullmatch(size.strip().lower())
        if match:
            power = _PREFIXES.lower().index(match[2]) + 1 if match[2] else 0
            count = float(match[1].replace(",", ".")) * (1024 if match[3] else 1000) ** power
    elif isinstance(size, numbers.Real) and not isinstance(size, bool):
        count = float(size)
    if not 1 <= count < math.inf:
        raise InputError(f"{name} is {size!r:.60}, which is not a size; write it like 16GB or 500MB")
    return round(count)
