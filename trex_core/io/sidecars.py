"""A file of `key=value` settings that lies beside a series of projections."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self
from xml.etree import ElementTree

import numpy as np

from trex_core.errors import InputError
from trex_core.io.angles import Angles
from trex_core.io.files import File, reading
from trex_core.io.raw_scan import RawScan, Size
from trex_core.io.text import decode, parse_number, read_text
from trex_core.spec.provenance import Fact
from trex_core.spec.reading import RawSpec


def parse_settings(text: str, mark: str = "=") -> dict[str, str]:
    """`key=value` lines by their key, and by `section/key`, in lower case and without spaces.

    The first of a repeated key holds.
    """
    settings, section = dict[str, str](), ""
    for line in text.split("\n"):
        key, equals, value = line.partition(mark)
        if heading := re.fullmatch(r"\s*\[(.*)\]\s*", line):
            section = heading[1]
        elif equals and not key.lstrip().startswith((";", "#")):
            for name in (key, f"{section}/{key}"):
                settings.setdefault(_plain(name), re.sub(r"\s+[;#].*", "", value).strip().strip("\"'"))
    return settings


def parse_xml(file: File) -> ElementTree.Element:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(file.path))
    if "<!ENTITY" in text:
        raise InputError(f"{file.name} defines entities, which no scanner's settings do")
    with reading(file.name):
        return ElementTree.fromstring(text)


def xml_settings(root: ElementTree.Element) -> dict[str, str]:
    """Texts by their tag, and attributes by `tag/name`. The first holds."""
    settings: dict[str, str] = {}
    for element in root.iter():
        settings.setdefault(_plain(element.tag), (element.text or "").strip())
        for name, value in element.attrib.items():
            settings.setdefault(_plain(f"{element.tag}/{name}"), value)
    return settings


def starts_with(file: File, mark: str) -> bool:
    """Whether a text file has `mark` near its start."""
    with reading(file.name), file.path.open("rb") as stream:
        return mark in decode(stream.read(4096))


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
    def pattern(self) -> str:
        """The projections' names, for a message."""
        return f"{self.prefix}*.tif"

    @property
    def layout(self) -> RawSpec | None:
        """Of images that have no header."""
        return None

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
        """Add what the settings say of the scan. `raw.data` is None if the images are not there."""

    def amend(self, raw: RawScan) -> None:  # noqa: B027
        """Called once the flats and darks are known."""

    def refuse(self, kind: str) -> InputError:
        return InputError(
            f"{self.file.name} describes {kind}, which TRex does not read; "
            "give the images without it, and the geometry in a spec"
        )

    def _beside(self, raw: RawScan, *endings: str) -> File | None:
        """The file of this scan whose name is this one's with another ending."""
        stems = (self.file.path.stem, self.prefix, self.prefix.rstrip("_"))
        names = [f"{stem}{ending}".casefold() for ending in endings for stem in stems]
        near = {file.path.name.casefold(): file for file in self.file.neighbours()}
        found = next((near[name] for name in names if name in near), None)
        raw.use_files(*filter(None, [found]))
        return found

    def _learn_center(self, raw: RawScan, offset_px: float | None, key: str) -> None:
        """The maker's, from the detector's middle."""
        columns = raw.detector_shape.value[1] if raw.detector_shape else raw.data and raw.data.shape[-1]
        if offset_px and columns:
            raw.learn(f"{key} in {self.file.name}", center_px=(columns - 1) / 2 + offset_px, assumed=True)

    def _learn(self, raw: RawScan, name: Size, key: str, scale: float = 1) -> None:
        raw.learn_size(name, self.size(key, scale), f"{key} in {self.file.name}")

    def _learn_detector(self, raw: RawScan, rows: str, columns: str) -> None:
        shape = [int(self.size(key) or 0) for key in (rows, columns)]
        if all(shape):
            raw.detector_shape = Fact(shape, self.file.name)

    def _even_angles(
        self, start: float, step: float | None, count: float | None, views: int | None
    ) -> Angles | None:
        # Makers may save one more image than they count, or count one more than they save.
        if views is not None and (count is None or abs(count - views) <= 1):
            count = views
        if not step or not count or count > 1e6:
            return None
        return Angles(start + step * np.arange(int(count)), "deg", self.file.name)


def count_views(raw: RawScan) -> int | None:
    """As the files' numbers count them, with any that are missing."""
    if raw.data is None:
        return None
    return raw.data.shape[0] if raw.data.places is None else raw.data.whole


def for_each_view(raw: RawScan, rows: np.ndarray, file: File) -> np.ndarray:
    """The rows of a table that belong to the images that are there. It may list one more at 360°."""
    count = count_views(raw)
    if raw.data is None or count is None:
        return rows
    if not count <= len(rows) <= count + 1:
        raise InputError(f"{file.name} lists {len(rows)} views, but there are {count} images; give them all")
    return rows[:count] if raw.data.places is None else rows[raw.data.places]


def number_rows(file: File, width: int) -> np.ndarray:
    """The last `width` numbers of each line that has as many, in a table with a name in its first column."""
    lines = read_text(file.path).split("\n")
    mark = max(";\t,", key=lambda mark: sum(line.count(mark) >= width for line in lines))
    rows = [
        [parse_number(cell.strip(' "')) for cell in line.rstrip(f" {mark}").split(mark)][-width:]
        for line in lines
    ]
    found = [number for number, row in enumerate(rows) if len(row) == width and None not in row]
    if not found:
        raise InputError(f"{file.name} holds no lines of {width} numbers; copy it again")
    for number in set(range(found[0], found[-1])) - set(found):
        if lines[number].strip(f" {mark}"):
            raise InputError(f"line {number + 1} of {file.name} does not hold {width} numbers; mend it")
    return np.array([rows[number] for number in found])
