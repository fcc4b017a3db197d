"""A file of `key=value` settings that lies beside a series of projections."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from trex_core.errors import InputError
from trex_core.io.angles import Angles
from trex_core.io.files import File
from trex_core.io.raw_scan import RawScan, Size
from trex_core.io.text import parse_number, read_text
from trex_core.spec.provenance import Fact


def parse_settings(text: str) -> dict[str, str]:
    """`key=value` lines by their key in lower case without spaces. The first of a repeated key holds."""
    settings: dict[str, str] = {}
    for line in text.split("\n"):
        key, equals, value = line.partition("=")
        if equals and not key.lstrip().startswith((";", "#")):
            settings.setdefault(_plain(key), re.sub(r"\s+[;#].*", "", value).strip().strip("\"'"))
    return settings


def _plain(key: str) -> str:
    return re.sub(r"\s", "", key.lower()).replace("µ", "u").replace("μ", "u")


@dataclass(frozen=True)
class Sidecar(ABC):
    file: File
    settings: dict[str, str]

    @classmethod
    def of(cls, file: File) -> Self:
        return cls(file, parse_settings(read_text(file.path)))

    @property
    def prefix(self) -> str:
        """What the names of the projections start with."""
        return self.file.path.stem

    @property
    def is_flat_corrected(self) -> bool:
        """Whether the scanner has applied its flat field already."""
        return self.text("Flat Field Correction").upper() != "OFF"

    def has(self, key: str) -> bool:
        return _plain(key) in self.settings

    def text(self, key: str) -> str:
        return self.settings.get(_plain(key), "")

    def number(self, key: str) -> float | None:
        if not (text := self.text(key)):
            return None
        if (number := parse_number(text)) is None:
            raise InputError(
                f"{key} in {self.file.name} is {text!r:.40}, which is not a number; mend that line"
            )
        return number

    def size(self, key: str, scale: float = 1) -> float | None:
        number = self.number(key)
        return number * scale if number and number > 0 else None

    def lies_beside(self, image: File) -> bool:
        return image.path.parent == self.file.path.parent and image.path.name.startswith(self.prefix)

    def companions(self) -> list[File]:
        """The files nearby that belong to this scan."""
        prefixes = (self.prefix.casefold(), self.file.path.stem.casefold(), "_ctdata")
        return [file for file in self.file.neighbours() if file.path.name.casefold().startswith(prefixes)]

    @abstractmethod
    def describe(self, raw: RawScan) -> None:
        """Add what the settings say of the scan."""

    def _learn(self, raw: RawScan, name: Size, key: str, scale: float = 1) -> None:
        raw.learn_size(name, self.size(key, scale), f"{key} in {self.file.name}")

    def _learn_detector(self, raw: RawScan, rows: str, columns: str) -> None:
        shape = [int(self.size(key) or 0) for key in (rows, columns)]
        if all(shape):
            raw.detector_shape = Fact(shape, self.file.name)

    def _even_angles(
        self, start: float, step: float | None, count: float | None, views: int | None
    ) -> Angles | None:
        # Both makers may save one more image than they count, or count one more than they save.
        if views is not None and (count is None or abs(count - views) <= 1):
            count = views
        if not step or not count or count > 1e6:
            return None
        return Angles(start + step * np.arange(int(count)), "deg", self.file.name)
