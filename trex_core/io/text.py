"""Text as people save it: any common encoding, line end and way of writing a number."""

import codecs
import json
import math
import re
from pathlib import Path
from typing import Any

from trex_core.errors import InputError
from trex_core.spec import Spec

_LARGEST_BYTES = 32 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    {"\ufeff": "", "\u200b": "", "\x1a": "", "\0": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_JSON_STRING = r'("(?:[^"\\\n]|\\.)*")'


def decode(raw: bytes) -> str:
    """The text with plain line ends, spaces and minus signs. Digits read alike in every code page."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.rstrip(b"\0").count(0) > len(raw) // 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    return re.sub(r"\r+\n?", "\n", text).translate(_LOOKALIKES)


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(_LARGEST_BYTES + 1)
    if len(raw) > _LARGEST_BYTES:
        raise InputError(f"{path.name} is too large to be a list of settings or angles")
    return decode(raw)


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None."""
    text = text.strip().replace("–", "-")
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def read_spec(path: str | Path) -> Spec:
    """A JSON spec. Comments and trailing commas are allowed."""
    path = Path(path)
    try:
        return parse_spec(read_text(path), path.name)
    except OSError as error:
        raise InputError(f"the spec {path} cannot be read: {error.strerror}") from None


def parse_spec(text: str, name: str) -> Spec:
    def blank(match: re.Match[str]) -> str:
        # Keeps strings, and the line and column of all that follows.
        return match[1] or re.sub(r"[^\n]", " ", match[0])

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if fields.setdefault(key, value) is not value and fields[key] != value:
                raise InputError(f"{name} sets {key!r:.60} twice; keep one")
        return fields

    text = re.sub(rf"{_JSON_STRING}|(?://|#|```)[^\n]*|/\*[^*]*\*/", blank, text)
    text = re.sub(rf"{_JSON_STRING}|,(?=\s*[}}\]])", blank, text)
    if not text.strip():
        raise InputError(f"{name} is empty; a spec with nothing set is {{}}")
    try:
        return Spec.parse(json.loads(text, object_pairs_hook=unique))
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name} is not valid JSON at {where}: {_json_fix(text, error)}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{name} is too deeply nested, or has too long a number, to be a spec") from None


def _json_fix(text: str, error: json.JSONDecodeError) -> str:
    if re.fullmatch(r"\d,\d", text[max(error.pos - 2, 0) : error.pos + 1]):
        return "write decimals with a point, not a comma"
    if text[error.pos : error.pos + 1] in ("'", "“", "”", "„", "‘"):
        return 'use straight double quotes, "like these"'
    if "escape" in error.msg:
        return "write each backslash twice, or use /"
    return error.msg[0].lower() + error.msg[1:]
