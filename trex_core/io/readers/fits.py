"""FITS, as neutron beamlines' cameras write it. Rows stay in the order in which they are stored."""

import math
from typing import BinaryIO

from trex_core.errors import InputError
from trex_core.io.files import File
from trex_core.io.readers.planes import Planes, rescaled, stored_planes

_BLOCK, _CARD, _MOST_BLOCKS = 2880, 80, 200
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}


def planes(file: File) -> Planes:
    with file.path.open("rb") as stream:
        cards = _header(stream)
        if cards.get("NAXIS") == "0":
            cards = _header(stream)
        start = stream.tell()
    if cards.get("XTENSION", "IMAGE") != "IMAGE":
        raise InputError(f"{file.name} holds a table or a compressed image; unpack it with funpack")
    columns, rows, *more = (int(cards[f"NAXIS{n + 1}"]) for n in range(min(int(cards["NAXIS"]), 8)))
    found = stored_planes(file, (rows, columns), _TYPES[int(cards["BITPIX"])], start, math.prod(more))
    slope, intercept = (
        float(cards.get(*card).replace("D", "E")) for card in (("BSCALE", "1"), ("BZERO", "0"))
    )
    return rescaled(found, slope, intercept)


def _header(stream: BinaryIO) -> dict[str, str]:
    cards: dict[str, str] = {}
    for _ in range(_MOST_BLOCKS):
        block = stream.read(_BLOCK).decode("latin-1")
        for card in (block[at : at + _CARD] for at in range(0, len(block), _CARD)):
            if card.rstrip() == "END":
                return cards
            if card[8:9] == "=":
                cards[card[:8].strip()] = card[9:].partition("/")[0].strip(" '")
    raise EOFError("its FITS header has no end")
