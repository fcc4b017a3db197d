"""A multipart upload, written straight into its scan's folder. FastAPI's own would spool it first."""

from typing import BinaryIO

from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool

from trex_api.receiving import batches
from trex_core.errors import InputError
from trex_store import uploads
from trex_store.store import Store
from trex_store.tables import Scan

_USAGE = "send multipart/form-data with one or more `files`, as curl -F files=@scan.npz does"
_NAME_BYTES = 800
_GROWTH_BYTES = 16 * 2**20


def boundary_of(request: Request) -> bytes:
    kind, options = parse_options_header(request.headers.get("Content-Type"))
    if kind.lower() != b"multipart/form-data" or not options.get(b"boundary"):
        raise InputError(_USAGE, "files")
    return options[b"boundary"]


class Form:
    def __init__(self, store: Store, scan: Scan) -> None:
        self.names = uploads.Names(store.settings.max_files)
        self._store = store
        self._scan_id = scan.id
        self._reserved = scan.bytes
        self._received = 0
        self._name = b""
        self._header = self._value = self._disposition = b""
        self._in_name = self._complete = False
        self._file: BinaryIO | None = None

    @property
    def title(self) -> str:
        default = self.names.title()
        return " ".join(self._name.decode(errors="replace").replace("\0", "").split())[:200] or default

    async def receive(self, request: Request) -> None:
        try:
            parser = MultipartParser(
                boundary_of(request),
                {
                    "on_header_field": self._on_header_field,
                    "on_header_value": self._on_header_value,
                    "on_header_end": self._on_header_end,
                    "on_headers_finished": self._on_headers_finished,
                    "on_part_data": self._on_part_data,
                    "on_part_end": self._close,
                    "on_end": self._on_end,
                },
            )
            async for batch in batches(request):
                await run_in_threadpool(self._feed, parser, batch)
        except FormParserError:
            raise InputError(f"the form is malformed; {_USAGE}", "files") from None
        finally:
            self._close()
        if not self._complete:
            raise InputError("the form stops short of its end; send it again", "files")

    def _feed(self, parser: MultipartParser, batch: bytes) -> None:
        self._received += len(batch)
        if self._received > self._reserved:
            self._reserved = self._received + min(self._received // 8, _GROWTH_BYTES)
            uploads.grow(self._store, self._scan_id, self._reserved)
        self._store.files.require_space(len(batch))
        parser.write(batch)

    def _on_header_field(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._value += data[start:end]

    def _on_header_end(self) -> None:
        if self._header.lower() == b"content-disposition":
            self._disposition = self._value
        self._header = self._value = b""

    def _on_headers_finished(self) -> None:
        options = parse_options_header(self._disposition)[1]
        self._disposition = b""
        part = options.get(b"name", b"").decode(errors="replace")
        self._in_name = part == "name"
        if self._in_name:
            return
        if part not in ("files", "reference"):
            known = "use `files`, `reference` and `name`, and give the spec with the job"
            raise InputError(f"the form has a part {part!r:.60}; {known}", "files")
        if b"filename" not in options:
            raise InputError(f"must be a file, as in curl -F {part}=@FILE", part)
        # A browser sends an empty name for a file input that was left empty.
        if filename := options[b"filename"].decode(errors="replace"):
            reference = part == "reference"
            folder = self._store.files.scan_part(self._scan_id, reference=reference)
            path = folder / self.names.add(filename, reference=reference)
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("wb")

    def _on_part_data(self, data: bytes, start: int, end: int) -> None:
        if self._file:
            self._file.write(data[start:end])
        elif self._in_name:
            self._name = (self._name + data[start:end])[:_NAME_BYTES]

    def _close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _on_end(self) -> None:
        self._complete = True
