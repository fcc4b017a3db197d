"""The order of the queue: users take turns, and a newcomer joins the round that is being served."""

from collections.abc import Collection

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from trex_store.tables import Job, User

ORDER = (Job.turn, Job.created_at, Job.id)


def next_turn(session: Session, user: User) -> int:
    serving = session.scalar(select(func.max(User.served_turn))) or 0
    waiting = session.scalar(select(func.max(Job.turn)).where(Job.state == "queued", Job.owner == user.name))
    return max(serving, user.served_turn + 1, (waiting or 0) + 1)


def positions(session: Session, job_ids: Collection[str]) -> dict[str, int]:
    """The place of each of these jobs that is queued; 1 is next."""
    if not job_ids:
        return {}
    place = func.row_number().over(order_by=ORDER).label("place")
    queue = select(Job.id, place).where(Job.state == "queued").subquery()
    return {row.id: row.place for row in session.execute(select(queue).where(queue.c.id.in_(job_ids)))}
