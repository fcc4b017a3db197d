"""Lists of angles in text files: one to a line, in a row, or as a column of a table."""

import csv
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trex_core.errors import InputError
from trex_core.io.text import parse_number

Unit = Literal["deg", "rad"]
_Line = tuple[int, str]
"""A line with its number."""

_ANGLE_WORD = re.compile(r"angle|angul|theta|tilt|rot|omega|phi\b|winkel|deg|\brad|°|θ", re.IGNORECASE)
_FIELD = "geometry.angles_deg"
_LONGEST_PREAMBLE = 40


@dataclass(frozen=True)
class Angles:
    """Angles as a file gives them."""

    values: np.ndarray
    unit: Unit | None
    """None if the file does not say."""
    origin: str


def unit_in(label: str) -> Unit | None:
    """The unit that a heading, a name or a units attribute mentions."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+|°", label)}
    degrees = bool(words & {"°", "deg", "degs", "degree", "degrees", "grad"})
    radians = bool(words & {"rad", "rads", "radian", "radians"})
    return None if degrees == radians else "deg" if degrees else "rad"


def parse_angles(text: str, name: str) -> Angles:
    if re.fullmatch(r"\[[^\[\]a-df-zA-DF-Z]+\]", text.strip()):
        text = text.replace("\n", " ").strip(" []\t")
    # A spreadsheet quotes a cell that holds a line break.
    text = re.sub(
        r'(?:^|(?<=[,;\t\n]))"(?:[^"]|"")*"(?=[,;\t\n]|$)', lambda cell: cell[0].replace("\n", " "), text
    )
    # A unit after a number belongs to it, and a comment needs a space so that #DIV/0! is not one.
    lines = [re.sub(r"(?<=\d) (?=°|deg|rad)|\s# .*", "", line) for line in text.split("\n")]
    headings, body = _split([(n, line) for n, line in enumerate(lines, 1) if line.strip(" \t,;|\"'")], name)
    separator = _separator([line for _, line in body], name)
    table = [_cells(line, separator) for _, line in body]
    if len(table) == 1 and len(table[0]) != len(_cells(headings[0], separator) if headings else ()):
        table, body = [[cell] for cell in table[0] if cell], body * len(table[0])
    column, label = _angle_column(table, headings, separator, name)
    values = []
    for line, row in zip(body, table, strict=False):
        value = _number(row[column]) if column < len(row) else None
        if value is None or (not label and _numbers_in(row) != _numbers_in(table[0])):
            raise _not_an_angle(line, name)
        values.append(value)
    unit = unit_in(f"{label or ' '.join(headings)} {table[0][column]}") or unit_in(name)
    return Angles(np.array(values), unit, name)


def _not_an_angle(line: _Line, name: str) -> InputError:
    return InputError(
        f"line {line[0]} of {name}, {line[1].strip()!r:.50}, has no clear angle; mend it", _FIELD
    )


def _number(cell: str) -> float | None:
    return parse_number(re.sub(r"(°|º|deg|rad)$", "", cell.strip(" \"'")))


def _numbers_in(cells: list[str]) -> int:
    return sum(_number(cell) is not None for cell in cells)


def _is_data(line: str) -> bool:
    """Whether a cell of the line is a number, and not merely a number among words."""
    if re.match(r'[\s"]*(#|%|//|total|sum|mean|average)', line, re.IGNORECASE) and ".tif" not in line.lower():
        return False
    for cell in re.split(r"[\t,;|]", line):
        parts = re.sub('[:"]', " ", cell).split()
        if _numbers_in(parts) and all(re.search(r"\d", part) for part in parts):
            return True
    return False


def _split(lines: list[_Line], name: str) -> tuple[list[str], list[_Line]]:
    """The lines that head the numbers, and the lines from there to the last number."""
    data = [index for index, (_, line) in enumerate(lines) if _is_data(line)]
    if not data:
        raise InputError(f"{name} holds no angles; write one number to a line", _FIELD)
    # Other numbers may stand above the heading, as in Nikon's lists, but fewer than below it.
    preamble = range(min(data[len(data) // 2], _LONGEST_PREAMBLE))
    titled = [index for index in preamble if index not in data and _ANGLE_WORD.search(lines[index][1])]
    titled = [index for index in titled if index < data[0] or data[0] > 0]
    start = next(index for index in data if not titled or index > titled[-1])
    # A heading may have a row of units below it.
    first = min((index for index in titled if index >= start - 2), default=max(start - 1, 0))
    for line in lines[first:start] + lines[data[-1] + 1 :]:
        if re.fullmatch(r"[+-]?\d[\d.,]*\S{1,3}|nan|-?inf", line[1].strip(), re.IGNORECASE):
            raise _not_an_angle(line, name)
    body = [
        line for line in lines[start : data[-1] + 1] if not re.match(r"\s*(#(?![A-Z/]{3})|%|//)", line[1])
    ]
    return [line.lstrip("#% ") for _, line in lines[first:start]], body


def _separator(lines: list[str], name: str) -> str:
    """What stands between cells. The hard case is a comma, which may be a decimal mark."""
    lines = [re.sub(r'"[^"]*"', "0.0", line).strip(" ,") for line in lines]
    text = "\n".join(line.strip() for line in lines)
    for mark in ";\t|":
        # In a few lines only, it is part of a comment.
        if 2 * sum(mark in line.strip() for line in lines) > len(lines) or (mark in text and "," not in text):
            return mark
    if "," not in text:
        return " "
    # Points that are not decimal marks, as in the name of an image, say nothing.
    if re.search(r",[^\d]|[^\d\s+-],|\d\.\d|,\d+,", text):
        return ","
    return "," if not re.search(r"\S +\S", text) and _commas_separate(lines, name) else " "


def _commas_separate(lines: list[str], name: str) -> bool:
    """Whether lines such as `3,15` are an index and an angle, not the number 3.15."""
    if len(lines) < 2 or any(not re.fullmatch(r"\d{1,9},(0|[1-9]\d{0,8})", line) for line in lines):
        return False
    first, second = np.array([line.split(",") for line in lines], dtype=int).T
    if not _counts_up(first.tolist()) or np.ptp(second) == 0:
        return False
    if len(set(np.sign(np.diff(second)))) == 1:
        return True
    raise InputError(
        f"{lines[1]!r} in {name} may be one number or an index and an angle; use decimal points", _FIELD
    )


def _counts_up(values: list[float | None]) -> bool:
    return values[0] in (0, 1) and values == [values[0] + step for step in range(len(values))]


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.sub(r" +(?=[(\[])", "", line).replace(":", ": ").replace('"', " ").strip(" \t,").split()
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        cells = line.split(separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _angle_column(table: list[list[str]], headings: list[str], separator: str, name: str) -> tuple[int, str]:
    """The column, and its title if that is what singled it out."""
    width = max(map(len, table))
    # Above a single column of numbers, the heading may be several words, or cells.
    marks = separator if width > 1 else "\t;,"
    titles = max((_cells(headings[0], mark) for mark in marks), key=len) if headings else []
    named = [index for index, title in enumerate(titles) if _ANGLE_WORD.search(title)]
    is_index = [
        _counts_up([_number(row[c]) if c < len(row) else None for row in table]) for c in range(width)
    ]
    lines_up = len(titles) == width if separator == " " and width > 1 else width > 1 or is_index[0]
    if len(titles) > 1 and len(named) == 1 and lines_up:
        units = _cells(headings[-1], separator)[named[0] : named[0] + 1]
        return named[0], " ".join([titles[named[0]], *units])
    numeric = [
        c for c in range(width) if any(c < len(row) and _number(row[c]) is not None for row in table[:2])
    ]
    if len(numeric) > 1 and is_index[numeric[0]]:
        numeric.pop(0)
    if len(numeric) != 1:
        raise InputError(f"{name} has {len(numeric)} columns of numbers; head the right one 'angle'", _FIELD)
    return numeric[0], ""
