"""The workers that have been heard from."""

import psutil
from sqlalchemy import func, select

from trex_store.messages import Capacity
from trex_store.store import Store
from trex_store.tables import Job, Task, Worker


def capacity(store: Store) -> Capacity:
    """What a job is planned for."""
    with store.read() as session:
        largest = session.scalar(select(func.max(Worker.memory_bytes)))
        least = session.scalar(select(func.min(Worker.memory_bytes)).where(Worker.device != "cpu"))
        has_gpus = least is not None
        least = least or session.scalar(select(func.min(Worker.memory_bytes)))
    if largest is None and store.database.is_sqlite:
        # The first worker is still starting, and with SQLite it can only be on this machine.
        least = largest = store.settings.worker_memory or psutil.virtual_memory().available
    return Capacity(largest, least, has_gpus, store.settings.cut_above, store.files.room())


def live_workers(store: Store) -> list[tuple[Worker, str | None]]:
    """Each worker, with the id of the job that it runs."""
    with store.read() as session:
        since = store.database.now(session) - store.settings.lease_seconds
        busy = (Job.state == "running") & (Job.worker_id == Worker.id) & ~Job.is_preview
        on_a_task = (Task.state == "running") & (Task.worker_id == Worker.id)
        query = select(Worker, func.coalesce(Job.id, Task.job_id)).select_from(Worker)
        query = query.outerjoin(Job, busy).outerjoin(Task, on_a_task).where(Worker.seen_at > since)
        return [(row[0], row[1]) for row in session.execute(query.order_by(Worker.host, Worker.device))]


def sign_off(store: Store, worker_id: str) -> None:
    """Leave the list of live workers, but be remembered for what would fit."""
    with store.write() as session:
        if worker := session.get(Worker, worker_id):
            worker.seen_at = store.database.now(session) - store.settings.lease_seconds
