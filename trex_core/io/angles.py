"""Lists of angles in text files: one to a line, in a row, or as a column of a table."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trex_core.errors import InputError
from trex_core.io.text import parse_number

Unit = Literal["deg", "rad"]

_ANGLE_WORD = re.compile(r"angle|angul|theta|tilt|rot|omega|phi\b|winkel|deg|\brad|°|θ", re.IGNORECASE)
_FIELD = "geometry.angles_deg"


@dataclass(frozen=True)
class Angles:
    """Angles as a file gives them."""

    values: np.ndarray
    unit: Unit | None
    """None if the file does not say."""
    origin: str


def unit_in(label: str) -> Unit | None:
    """The unit that a heading, a name or a units attribute mentions."""
    words = set(re.findall(r"[A-Z]?[a-z]+|[A-Z]+|°", label))
    words = {word.lower() for word in words}
    degrees = bool(words & {"°", "deg", "degs", "degree", "degrees", "grad"})
    radians = bool(words & {"rad", "rads", "radian", "radians"})
    return None if degrees == radians else "deg" if degrees else "rad"


def parse_angles(text: str, name: str) -> Angles:
    if re.match(r"\s*\[[^\[\]a-df-zA-DF-Z]+\]\s*$", text):
        text = text.replace("\n", " ").strip(" []\t")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;|\"'")]
    heading, body = _split_heading(lines, name)
    separator = _separator([line for _, line in body], heading, name)
    table = [_cells(line, separator) for _, line in body]
    if len(table) == 1:
        table, body = [[cell] for cell in table[0] if cell], body * len(table[0])
    titles = _titles(heading, separator)
    column = _angle_column(table, titles, name)
    values = []
    for (number, line), row in zip(body, table, strict=False):
        value = _number(row[column]) if column < len(row) else None
        if value is None or (len(row) != len(table[0]) and len(titles) < 2):
            raise InputError(
                f"line {number} of {name}, {line.strip()!r:.50}, is not an angle; mend it", _FIELD
            )
        values.append(value)
    title = titles[column] if len(titles) >= len(table[0]) > 1 else heading
    return Angles(np.array(values), unit_in(f"{title} {table[0][column]}") or unit_in(name), name)


def _number(cell: str) -> float | None:
    return parse_number(re.sub(r"\s*(°|º|deg|rad|:)$", "", cell.lstrip("'")))


def _is_data(line: str) -> bool:
    """Whether a line is numbers, or numbers beside the name of an image."""
    cells = [
        cell for cell in re.split(r"[\s,;|\"]+", line.split("#")[0]) if cell not in ("", "°", "deg", "rad")
    ]
    numbers = sum(_number(cell) is not None for cell in cells)
    return numbers > 0 and all(_number(c) is not None or re.search(r"\d|^nan$", c, re.I) for c in cells)


def _split_heading(lines: list[tuple[int, str]], name: str) -> tuple[str, list[tuple[int, str]]]:
    """The line above the numbers, and the numbered lines from there on."""
    data = [index for index, (_, line) in enumerate(lines) if _is_data(line)]
    if not data:
        raise InputError(f"{name} holds no angles; write one number to a line", _FIELD)
    # Nikon puts a small table of other numbers above the heading of the angles.
    headings = [i for i in range(min(data[-1], 12)) if i not in data and _ANGLE_WORD.search(lines[i][1])]
    above = [i for i in data if headings and i < headings[-1]]
    start = data[len(above)] if len(above) == 1 and above[0] > 0 else data[0]
    body = [
        (number, line.split("#")[0])
        for number, line in lines[start : data[-1] + 1]
        if not line.lstrip().startswith(("#", "%", "//"))
    ]
    for number, line in lines[data[-1] + 1 :] + lines[max(start - 1, 0) : start]:
        if re.fullmatch(r"\s*[+-]?\d[\d.,]*\S{1,3}\s*|\s*nan\s*", line, re.IGNORECASE):
            raise InputError(
                f"line {number} of {name}, {line.strip()!r:.50}, is not an angle; mend it", _FIELD
            )
    return (lines[start - 1][1].lstrip("#% ") if start else ""), body


def _separator(lines: list[str], heading: str, name: str) -> str:
    """A pattern for what stands between cells. The hard case is a comma, which may be a decimal mark."""
    lines = [re.sub(r'"[^"]*"', "0.0", line).strip().strip(",") for line in lines]
    for mark in ";\t|":
        if any(mark in line for line in lines):
            return re.escape(mark)
    text = "\n".join(lines)
    if "," not in text:
        return r",|\s+" if '"' not in heading and "," not in heading else ","
    if re.search(r",[^\d]|[^\d\s+-],|\.|,\d+,", text):
        return ","
    if re.search(r"\d:? +[+-]?\d", text):
        return r"\s+"
    return "," if _commas_separate(lines, name) else r"\s+"


def _commas_separate(lines: list[str], name: str) -> bool:
    """Whether lines such as `3,15` are an index and an angle, not the number 3.15."""
    pairs = [line.split(",") for line in lines]
    if len(pairs) < 2 or any(not re.fullmatch(r"\d{1,9},(0|[1-9]\d{0,8})", line) for line in lines):
        return False
    first, second = np.array(pairs, dtype=int).T
    if not _counts_up(first) or np.ptp(second) == 0:
        return False
    if np.ptp(np.diff(second)) == 0 or len(set(np.sign(np.diff(second)))) == 1:
        return True
    raise InputError(
        f"{lines[1]!r} in {name} may be one number or an index and an angle; use decimal points", _FIELD
    )


def _counts_up(values: np.ndarray) -> bool:
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"(?<=\d) +(?=°|deg|rad)", "", line.strip())
    line = re.sub(r"(?<=^\d):(?=\S)|(?<=\d\d):(?=[+-]?\d+[.,]\d+$)", ": ", line)
    cells = [
        cell.strip().strip('"').strip()
        for cell in re.split(
            rf'(?:{separator})(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in line else separator, line
        )
    ]
    while cells and not cells[-1]:
        cells.pop()
    while cells and not cells[0]:
        cells.pop(0)
    return cells


def _titles(heading: str, separator: str) -> list[str]:
    return _cells(re.sub(r" +(?=[(\[])", "", heading), separator)


def _angle_column(table: list[list[str]], titles: list[str], name: str) -> int:
    width = len(table[0])
    named = [index for index, title in enumerate(titles) if _ANGLE_WORD.search(title)]
    if len(titles) >= width > 1 and len(named) == 1 and named[0] < width:
        return named[0]
    numeric = [index for index, cell in enumerate(table[0]) if _number(cell) is not None]
    if len(numeric) > 1 and _counts_up(np.array([_number(row[numeric[0]]) or 0 for row in table[:3] if row])):
        numeric.pop(0)
    if len(numeric) != 1:
        raise InputError(f"{name} has {len(numeric)} columns of numbers; head the right one 'angle'", _FIELD)
    return numeric[0]
