"""A table with a row of numbers for each view, such as vectors or matrices, as people save it."""

import json
import re

import numpy as np

from trex_core.errors import InputError
from trex_core.io import roles
from trex_core.io.files import File, reading
from trex_core.io.raw_scan import RawScan
from trex_core.io.readers import read_variables, reader_of
from trex_core.io.text import parse_number, read_text

_WIDTH = 12
_BINARY_HEADER = 6  # bytes: a DEN file starts with three uint16


def read_table(raw: RawScan, name: str, field: str) -> np.ndarray:
    """[view, 12], or [view, 6] for vectors in a plane. `name` is that of a file among the scan's."""
    files = [file for file in raw.files if roles.matches(name, file.name)]
    files = files or [file for file in raw.files if roles.matches(re.split(r"[/\\]", name)[-1], file.name)]
    if len(files) != 1:
        how_many = "several files" if files else "no file"
        raise InputError(
            f"{how_many} of the scan {'are' if files else 'is'} named {name!r:.80}; give it among the inputs",
            field,
        )
    raw.use_files(files[0])
    return _by_view(_numbers(files[0], field), files[0].name, field)


def _numbers(file: File, field: str) -> np.ndarray:
    if reader := reader_of(file):
        arrays = [array for array in read_variables(file, reader) if array.is_numeric and array.shape]
        arrays = [
            a for a in arrays if a.shape[-1] in (6, _WIDTH) or a.shape[-2:] in ((3, 4), (4, 3))
        ] or arrays
        if len(arrays) != 1:
            raise InputError(
                f"{file.name} must hold one table, but has {roles.listing(arrays) or 'none'}", field
            )
        return arrays[0].values().astype(np.float64)
    with reading(file.name), file.path.open("rb") as stream:
        rows, columns, count = np.frombuffer(
            stream.read(_BINARY_HEADER).ljust(_BINARY_HEADER), "<u2"
        ).tolist()
        if (rows, columns) == (3, 4) and file.path.stat().st_size == _BINARY_HEADER + 8 * _WIDTH * count:
            return np.frombuffer(stream.read(), "<f8").reshape(count, _WIDTH)
    return parse_table(read_text(file.path), file.name, field)


def parse_table(text: str, name: str, field: str) -> np.ndarray:
    """The lines of numbers, with any headings, comments, separators, brackets and decimal marks."""
    if text.lstrip().startswith("[["):
        try:
            return np.array(json.loads(text), np.float64)
        except (ValueError, TypeError, RecursionError, OverflowError):
            pass
    # A spreadsheet quotes a cell that holds a line break, or a decimal comma.
    text = re.sub(
        r'"([^"]*)"',
        lambda cell: (
            re.sub(r"(?<=\d),(?=\d)", ".", cell[1]) if re.fullmatch(r"[^a-df-zA-DF-Z]*", cell[1]) else "x"
        ),
        text,
    )
    lines = [
        re.sub(r"(^|\s)(#(?![A-Z/]{3})|%|//).*|[\[\]()]", " ", line).strip(" \t,;|")
        for line in text.split("\n")
    ]
    numeric = [line for line in lines if re.match(r"[-+–]?[.,]?\d", line)]
    has_decimal_commas = not any(re.search(r"\.\d|,\s|,[^\s;|]*,", line) for line in numeric)
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        cells = re.split(r"[\s;|]+" if has_decimal_commas else r"[\s;|,]+", line)
        values = [value for value in map(parse_number, cells) if value is not None]
        if not line or (
            2 * len(values) <= len(cells) and not (rows and len(cells) >= len(rows[0]) and values)
        ):
            continue
        if rows and len(values) != len(rows[0]):
            raise InputError(
                f"line {number} of {name} has {len(values)} numbers, "
                f"but those before it have {len(rows[0])}; mend it",
                field,
            )
        rows.append(values)
    if not rows:
        raise InputError(f"{name} holds no table of numbers; write twelve to a line", field)
    return np.array(rows)


def _by_view(table: np.ndarray, name: str, field: str) -> np.ndarray:
    table = np.atleast_2d(table)
    table = table.reshape(len(table), -1)
    first = table[:, 0]
    if table.shape[1] in (7, _WIDTH + 1) and first[0] in (0, 1) and (np.diff(first) == 1).all():
        table = table[:, 1:]
    if table.shape[1] in (6, _WIDTH) and (table.shape[1] == _WIDTH or "vectors" in field):
        return table
    if table.shape[1] == (3 if "vectors" in field else 4) and not table.size % _WIDTH:
        return table.reshape(-1, _WIDTH)
    if len(table) == _WIDTH:
        return table.T
    raise InputError(f"{name} has {table.shape[1]} numbers to a line, but each view needs twelve", field)
