"""The order of the queue: users take turns, and a newcomer joins the round that is being served."""

from collections.abc import Collection

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from trex_store.tables import UNFINISHED, Job, User, Worker

# Within a turn, a job that has not begun goes before the next slab of one that has.
ORDER = (~Job.is_preview, Job.turn, Job.state == "running", Job.created_at, Job.id)


def next_turn(session: Session, user: User) -> int:
    serving = session.scalar(select(func.max(User.served_turn))) or 0
    waiting = session.scalar(select(func.max(Job.turn)).where(Job.state == "queued", Job.owner == user.name))
    return max(serving, user.served_turn + 1, (waiting or 0) + 1)


def take(session: Session, job: Job) -> None:
    """A slab uses up a turn, as a whole job does, so the owner's cut jobs go on in the next round."""
    if job.is_preview:
        return
    owner = session.get_one(User, job.owner)
    owner.served_turn = max(owner.served_turn, job.turn)
    if job.is_cut:
        turn = max(session.scalar(select(func.max(User.served_turn))) or 0, owner.served_turn + 1)
        theirs = Job.owner == owner.name, Job.is_cut, Job.state.in_(UNFINISHED), Job.turn < turn
        session.execute(update(Job).where(*theirs).values(turn=turn))


def positions(session: Session, job_ids: Collection[str]) -> dict[str, int]:
    """The place of each of these jobs that is queued; 1 is next."""
    if not job_ids:
        return {}
    place = func.row_number().over(order_by=ORDER).label("place")
    queue = select(Job.id, place).where(Job.state == "queued").subquery()
    return {row.id: row.place for row in session.execute(select(queue).where(queue.c.id.in_(job_ids)))}


def wait_seconds(session: Session, job: Job, place: int, live_since: float) -> float:
    """Until a queued job starts: what is left of those that run and of those ahead, over the workers."""
    ahead = select(Job.seconds).where(Job.state == "queued").order_by(*ORDER).limit(place - 1)
    work = sum(seconds or 0 for seconds in session.scalars(ahead))
    running = [] if job.is_preview else session.scalars(select(Job).where(Job.state == "running")).all()
    left = [(other.progress or {}).get("seconds_left") or other.seconds or 0 for other in running]
    workers = session.scalar(select(func.count()).where(Worker.seen_at > live_since)) or 1
    return 0 if place + len(left) <= workers else max((work + sum(left)) / workers, min(left, default=0))
