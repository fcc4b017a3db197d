"""The data directory.

installation            ties the directory to its database
ballast                 room held back for SQLite
scans/ID/files/         a scan as it was uploaded, with the files that were added since
scans/ID/unpacked/      in place of files/, if it came with archives
scans/ID/reference/     its reference image, if it has one
jobs/ID/N/              the work of attempt N; `volume.npy` there is the result once the job has succeeded
jobs/ID/work/           the finished tasks of a cut job, until it ends
jobs/ID/cache/          statistics and another layout of the result, made again when needed
tmp/                    scratch space for reading scans
"""

import shutil
from pathlib import Path

from trex_core.spec.sizes import format_bytes
from trex_store.errors import DiskFullError

VOLUME = "volume.npy"
PREVIEW = "preview.npy"


class Files:
    def __init__(self, root: Path, reserve_bytes: int) -> None:
        self.root = root
        self.marker = root / "installation"
        self.scans = root / "scans"
        self.jobs = root / "jobs"
        self.scratch = root / "tmp"
        self._reserve_bytes = reserve_bytes

    def create(self) -> None:
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in (self.scans, self.jobs, self.scratch):
            folder.mkdir(exist_ok=True)

    def scan_part(self, scan_id: str, *, reference: bool = False) -> Path:
        return self.scans / scan_id / ("reference" if reference else "files")

    def unpacked(self, scan_id: str) -> Path:
        return self.scans / scan_id / "unpacked"

    def attempt(self, job_id: str, number: int) -> Path:
        return self.jobs / job_id / str(number)

    def work(self, job_id: str) -> Path:
        return self.jobs / job_id / "work"

    def cache(self, job_id: str) -> Path:
        return self.jobs / job_id / "cache"

    def room(self) -> int:
        """Less a reserve, so that the database can still record failures and deletions."""
        return max(shutil.disk_usage(self.root).free - self._reserve_bytes, 0)

    def require_space(self, size: int) -> None:
        if size >= (room := self.room()):
            raise DiskFullError(
                f"the server's disk is full: this needs {format_bytes(size)} and {format_bytes(room)} "
                "is free; delete old scans and jobs, then try again"
            )
