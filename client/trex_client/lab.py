"""The client's calls for many scans and for colleagues."""

import time
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

from trex_client import uploading
from trex_client.link import Link, ServiceError

Json = dict[str, Any]
Kind = Literal["jobs", "batches"]
_POLL_SECONDS = 1


class Lab:
    _link: Link

    def upload_all(
        self,
        paths: str | Path | Sequence[str | Path],
        *,
        on_progress: Callable[[int, int], object] | None = None,
    ) -> Json:
        """Make a scan of each that these files and folders hold. Returns `scans`, and those `refused`."""
        from trex_core.io.grouping import group_scans

        listed = [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
        sources = {source.name: source for source in uploading.gather(listed, None)}
        groups = [(group.name, group.paths) for group in group_scans(list(sources))]
        outcome: Json = {"scans": [], "refused": []}
        for name, names in groups if len(groups) > 1 else [("", list(sources))]:
            try:
                outcome["scans"].append(
                    uploading.upload(self._link, [sources[n] for n in names], name or None, on_progress)
                )
            except ServiceError as error:
                if error.status != 422:
                    raise
                outcome["refused"].append({"name": name or names[0], "detail": str(error)})
        return outcome

    def import_all(self, paths: Sequence[str]) -> Json:
        """As `upload_all`, for files and folders in the server's import folders."""
        return self._link.call("POST", "/scans/import-all", json={"paths": list(paths)})

    def add_files(
        self, scan_id: str, paths: Sequence[str | Path] = (), *, reference: str | Path | None = None
    ) -> Json:
        """Add files to a scan, or replace those of the same names."""
        parts = [("files", Path(path)) for path in paths] + (
            [("reference", Path(reference))] if reference else []
        )
        with ExitStack() as stack:
            files = [(part, (path.name, stack.enter_context(path.open("rb")))) for part, path in parts]
            return self._link.call("POST", f"/scans/{scan_id}/files", files=files)

    def search(self, kind: Literal["scans", "jobs", "batches"], **query: Any) -> list[Json]:
        """All that a list gives for a query such as `sort="name"` or `shared=True`."""
        items: list[Json] = []
        while True:
            page = self._link.call("GET", f"/{kind}", params=query | {"limit": 500, "offset": len(items)})
            items += page["items"]
            if len(items) >= page["total"] or not page["items"]:
                return items

    def delete(
        self, kind: Literal["scans", "jobs", "batches", "presets", "watches"], ids: Iterable[str]
    ) -> None:
        for one in ids:
            self._link.call("DELETE", f"/{kind}/{one}")

    def presets(self) -> list[Json]:
        """Yours and the lab's."""
        return self._link.call("GET", "/presets")

    def save_preset(
        self, name: str, spec: Mapping[str, Any], *, keep: Sequence[str] = (), for_lab: bool = False
    ) -> Json:
        """The spec's choices, and those facts of its scan that are named to `keep`, such as `angles`."""
        body = {"name": name, "spec": dict(spec), "keep": list(keep), "for_lab": for_lab}
        return self._link.call("POST", "/presets", json=body)

    def submit_batch(
        self,
        scan_ids: Sequence[str],
        spec: Mapping[str, Any] | None = None,
        *,
        preset_id: str | None = None,
        lock: Sequence[str] = (),
        name: str | None = None,
        export: bool = False,
    ) -> Json:
        """Queue a job for each scan. `lock` takes `weight`, `hardening` and `range`."""
        body = {"scan_ids": list(scan_ids), "spec": dict(spec or {}), "preset_id": preset_id}
        options = {"lock": list(lock), "name": name, "export": export}
        return self._link.call(
            "POST", "/batches", json=body | options, headers={"Idempotency-Key": uuid.uuid4().hex}
        )

    def batch(self, batch_id: str) -> Json:
        return self._link.call("GET", f"/batches/{batch_id}")

    def wait_for_batch(self, batch_id: str, on_progress: Callable[[Json], object] | None = None) -> Json:
        """The batch once all its jobs have ended, well or not."""
        while True:
            batch = self.batch(batch_id)
            if on_progress:
                on_progress(batch)
            if not batch["counts"]["queued"] + batch["counts"]["running"]:
                return batch
            time.sleep(_POLL_SECONDS)

    def batch_table(self, batch_id: str) -> str:
        """As CSV."""
        retries = self._link.retries()
        while True:
            with retries.attempt(), self._link.stream("GET", f"/batches/{batch_id}/table") as response:
                return response.read().decode("utf-8-sig")

    def watch(self, path: str, **options: Any) -> Json:
        """Have the server watch an import folder. The options are those of `POST /watches`."""
        return self._link.call("POST", "/watches", json={"path": path, **options})

    def watches(self) -> list[Json]:
        return self._link.call("GET", "/watches")

    def pin(self, job_id: str, pinned: bool = True) -> Json:
        """Keep a job from expiring once it is exported."""
        return self._link.call("PATCH", f"/jobs/{job_id}", json={"pinned": pinned})

    def export(self, job_id: str) -> Json:
        """Have the result written to the server's export folder."""
        return self._link.call("POST", f"/jobs/{job_id}/export")

    def share(self, kind: Kind, row_id: str, user: str) -> None:
        self._link.call("PUT", f"/{kind}/{row_id}/shares/{quote(user, safe='')}")

    def unshare(self, kind: Kind, row_id: str, user: str) -> None:
        self._link.call("DELETE", f"/{kind}/{row_id}/shares/{quote(user, safe='')}")

    def make_link(self, kind: Kind, row_id: str, days: float = 7) -> Json:
        """Its `url` opens the page, and its `key` is a token for another `Client`."""
        link = self._link.call("POST", f"/{kind}/{row_id}/links", json={"days": days})
        return link | {"url": f"{self._link.url}/{link['page']}"}

    def withdraw_link(self, kind: Kind, row_id: str, link_id: str) -> None:
        self._link.call("DELETE", f"/{kind}/{row_id}/links/{link_id}")
