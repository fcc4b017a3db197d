"""Results written to the folder that the admin names, and their expiry from the server."""

import time

from sqlalchemy import select, update

from trex_core.errors import InputError, TRexError
from trex_core.io.writers import FORMATS, SPEC_SUFFIX, convert_volume, file_stem, write_spec
from trex_core.spec import Spec
from trex_store import batches, jobs
from trex_store.files import VOLUME
from trex_store.store import Store
from trex_store.tables import Batch, Job, JobDetails


def require_folder(store: Store) -> None:
    if store.settings.export_dir is None:
        raise InputError("this server has no export folder; ask an admin to set TREX_EXPORT_DIR", "export")


def write_wanted(store: Store) -> None:
    root, kind = store.settings.export_dir, store.settings.export_format
    with store.read() as session:
        query = (
            select(Job, JobDetails.result, Batch).join(JobDetails).outerjoin(Batch, Batch.id == Job.batch_id)
        )
        wanted = session.execute(query.where(Job.export == "wanted", Job.state == "succeeded")).all()
    for job, result, batch in wanted if root else ():
        assert root and result
        if batch and "range" in batch.lock and batch.locked is None and _has_followers(store, batch.id):
            continue
        suffix = {"vgi": ".vgi"}.get(kind, "" if FORMATS[kind].series_of else FORMATS[kind].suffix)
        path = root / job.owner / f"{file_stem(job.name, job.method, job.id)}{suffix}"
        try:
            spec = Spec.parse(result["spec"])
            path.parent.mkdir(exist_ok=True)
            convert_volume(store.files.attempt(job.id, job.attempts) / VOLUME, path, spec, kind)
            write_spec(spec, path.with_name(path.name + SPEC_SUFFIX))
            outcome = {
                "export": "done",
                "export_note": path.relative_to(root).as_posix(),
                "exported_at": time.time(),
            }
        except (OSError, TRexError) as error:
            cause = error.strerror if isinstance(error, OSError) else str(error).replace(str(root), "")
            outcome = {"export": "failed", "export_note": f"the export folder did not take it: {cause}"}
        with store.write() as session:
            session.execute(update(Job).where(Job.id == job.id).values(outcome))


def _has_followers(store: Store, batch_id: str) -> bool:
    with store.read() as session:
        return batches.has_held(session, batch_id)


def expire(store: Store) -> None:
    """Deletes no job whose exported file is not there to be seen."""
    root, days = store.settings.export_dir, store.settings.expire_days
    if root is None or days is None:
        return
    is_due = Job.export == "done", ~Job.pinned, Job.exported_at < time.time() - days * 86400
    with store.read() as session:
        due = session.execute(select(Job.id, Job.export_note).where(*is_due)).all()
    for job_id, name in due:
        if name and (root / name).exists():
            with store.write() as session:
                if job := session.scalar(select(Job).where(Job.id == job_id, *is_due)):
                    session.delete(job)
            jobs.tidy(store, job_id)
