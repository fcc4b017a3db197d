"""The client."""

import json
import os
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import httpx

from trex_client import uploading
from trex_client.lab import Lab
from trex_client.link import Link, ServiceError
from trex_core.errors import InputError

_FINAL = ("succeeded", "failed", "cancelled")
# The server sends something at least every 10 s, so a longer silence is a dead link.
_SILENCE_SECONDS = 35
OnBytes = Callable[[int, int], object]


@dataclass(frozen=True)
class Event:
    kind: str
    """`state`, `progress` or `queue`."""
    data: dict[str, Any]


class Client(Lab):
    """Scans and jobs are the dictionaries of the REST API.

    `url` and `token` default to TREX_URL and TREX_TOKEN. A call gives up with a `ServiceError` once the
    server has been out of reach for `patience` seconds.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, patience: float = 600) -> None:
        token = token or os.environ.get("TREX_TOKEN")
        if not token:
            raise InputError("there is no token; set TREX_TOKEN to the one that your admin gave you")
        self._link = Link(url or os.environ.get("TREX_URL") or "http://127.0.0.1:8000", token, patience)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._link.close()

    def upload(
        self,
        paths: str | Path | Sequence[str | Path],
        *,
        reference: str | Path | None = None,
        name: str | None = None,
        on_progress: OnBytes | None = None,
    ) -> dict[str, Any]:
        """Make a scan of files or folders. If interrupted, the same call goes on where it stopped.

        `on_progress` gets the bytes sent and the total.
        """
        listed = [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
        sources = uploading.gather(listed, Path(reference) if reference else None)
        return uploading.upload(self._link, sources, name, on_progress)

    def submit(
        self,
        scan_id: str,
        spec: Mapping[str, Any] | None = None,
        *,
        name: str | None = None,
        use_reference: bool = True,
        idempotency_key: str | None = None,
        question: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        """Queue a job. Retries make no second one, and nor does a later call with the same key.

        With a `question`, such as `{"kind": "study"}`, the job's result holds an `answer`.
        """
        body = {"scan_id": scan_id, "spec": dict(spec or {}), "name": name, "use_reference": use_reference}
        body |= {"question": dict(question)} if question else {}
        key = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        return self._link.call("POST", "/jobs", json=body, headers=key)

    def job(self, job_id: str) -> dict[str, Any]:
        return self._link.call("GET", f"/jobs/{job_id}")

    def cancel(self, job_id: str, *, keep: bool = False) -> dict[str, Any]:
        """With `keep`, a job that has an image so far succeeds with that."""
        return self._link.call("POST", f"/jobs/{job_id}/cancel", params={"keep": keep})

    def events(self, job_id: str) -> Iterator[Event]:
        """Each event of the job once, from its start to its end."""
        retries, last_id = self._link.retries(), "0"
        while True:
            options = {"headers": {"Last-Event-ID": last_id}, "timeout": _SILENCE_SECONDS}
            with retries.attempt(), self._link.stream("GET", f"/jobs/{job_id}/events", **options) as response:
                retries = self._link.retries()
                for fields in _frames(response):
                    last_id = fields.get("id", last_id)
                    event = Event(fields["event"], json.loads(fields["data"]))
                    yield event
                    if event.kind == "state" and event.data["state"] in _FINAL:
                        return

    def wait(self, job_id: str, on_event: Callable[[Event], object] | None = None) -> dict[str, Any]:
        """The job once it has succeeded. Raises a `ServiceError` if it fails or is cancelled."""
        for event in self.events(job_id):
            if on_event:
                on_event(event)
        job = self.job(job_id)
        if job["state"] != "succeeded":
            cause = f"failed: {job['error']}" if job["error"] else "was cancelled"
            raise ServiceError(f"the job {cause}", field=job["error_field"])
        return job

    def preview(self, job_id: str, axis: str = "z", index: int | None = None, *, max_size: int = 1024) -> Any:
        """A slice of the volume so far as a NumPy array, or None if there is none yet.

        A job that is not cut has only its middle slice, which is what no `index` gives.
        """
        import numpy as np

        if index is None and axis != "z":
            raise ServiceError(f"a slice at one {axis} needs an index")
        url = f"/jobs/{job_id}/preview" + ("" if index is None else f"/{axis}/{index}")
        retries = self._link.retries()
        while True:
            with retries.attempt(), self._link.stream("GET", url, params={"max_size": max_size}) as response:
                if response.status_code == 204:
                    return None
                shape = [int(size) for size in response.headers["X-Shape"].split(",")]
                return np.frombuffer(response.read(), "<f4").reshape(shape)

    def download(
        self,
        job_id: str,
        path: str | Path,
        format: str | None = None,
        *,
        range: Sequence[float] | None = None,
        water_per_mm: float | None = None,
        on_progress: OnBytes | None = None,
    ) -> Path:
        """Save the result, in the format of the path's suffix unless one is named. It appears only whole.

        `range` and `water_per_mm` replace those of the spec's `output`.
        """
        from trex_core.io.writers import FORMATS, check_destination, convert_volume
        from trex_core.spec import Spec

        path = Path(path)
        format = check_destination(path, format)
        # The server sends neither a folder nor a compressed NIfTI, so those are made here.
        suffix = path.suffix.lower()
        converts = suffix in (".zarr", ".gz") or (FORMATS[format].series_of and suffix != ".zip")
        values = {"low": range and range[0], "high": range and range[1], "water_per_mm": water_per_mm}
        query = {name: str(value) for name, value in values.items() if value is not None} | {"format": format}
        with _draft_of(path) as partial:
            plain = {"format": "npy", "plain": "true"}
            self._fetch(f"/jobs/{job_id}/result", plain if converts else query, partial, on_progress)
            if converts:
                spec = Spec.parse(self.job(job_id)["result"]["spec"]).with_output(range, water_per_mm)
                convert_volume(partial, path, spec, format)
            else:
                partial.replace(path)
        return path

    def download_all(self, job_ids: Sequence[str], path: str | Path, format: str = "tiff") -> Path:
        """Save several results, each with its spec, as one zip."""
        with _draft_of(Path(path)) as partial:
            self._fetch("/results", {"job_id": list(job_ids), "format": format}, partial, None)
            return partial.replace(path)

    def _fetch(self, url: str, query: dict[str, Any], path: Path, on_progress: OnBytes | None) -> None:
        retries, version = self._link.retries(), ""
        with path.open("wb") as file:
            while True:
                headers = {"Accept-Encoding": "identity"}
                if version:
                    headers |= {"Range": f"bytes={file.tell()}-", "If-Range": version}
                with (
                    retries.attempt(),
                    self._link.stream("GET", url, params=query, headers=headers) as response,
                ):
                    if response.status_code != 206:
                        file.truncate(file.seek(0))
                    version = response.headers.get("ETag", "")
                    total = file.tell() + int(response.headers.get("Content-Length", 0))
                    for piece in response.iter_bytes():
                        file.write(piece)
                        retries = self._link.retries()
                        if on_progress:
                            on_progress(file.tell(), total)
                    return


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield partial
    finally:
        partial.unlink(missing_ok=True)


def _frames(response: httpx.Response) -> Iterator[dict[str, str]]:
    fields: dict[str, str] = {}
    for line in response.iter_lines():
        if line:
            name, _, value = line.partition(":")
            fields[name] = value.strip()
        else:
            if "data" in fields:
                yield fields
            fields = {}
