"""Which setting to try next: a climb over powers of the weight and characters of prior. Scores are in dB."""

from collections.abc import Mapping
from typing import NamedTuple

from trex_core.methods.automatic import tuning
from trex_core.methods.automatic.options import Character

CHARACTERS: tuple[Character, ...] = ("materials", "mixed", "smooth")
_SMOOTH = CHARACTERS.index("smooth")


class Point(NamedTuple):
    log_weight: int
    character: int
    nonnegative: bool


def next_point(scores: Mapping[Point, float], may_be_negative: bool) -> Point | None:
    """An untried neighbour of the best point, or None once it has none."""
    if not scores:
        return Point(0, 0, True)
    best = _best(scores)
    around = [best._replace(nonnegative=False)] if may_be_negative else []
    around += [best._replace(log_weight=best.log_weight + step) for step in (-1, 1)]
    if best.character != _SMOOTH:
        # Texture passes for noise, so a smooth object would lose at the weight that the others settle on.
        around.append(best._replace(log_weight=min(best.log_weight, -1), character=_SMOOTH))
        around.append(best._replace(character=1 - best.character))
    return next((p for p in around if p not in scores and abs(p.log_weight) <= tuning.FARTHEST_STEP), None)


def best_point(scores: Mapping[Point, float]) -> tuple[float, int, bool]:
    """The best point, with its weight moved to the top of the parabola through it and its neighbours."""
    best = _best(scores)
    below, above = (scores.get(best._replace(log_weight=best.log_weight + step)) for step in (-1, 1))
    shift = 0.0
    if below is not None and above is not None and below + above < 2 * scores[best]:
        shift = (above - below) / (2 * scores[best] - below - above) / 2
    return best.log_weight + min(max(shift, -0.5), 0.5), best.character, best.nonnegative


def _best(scores: Mapping[Point, float]) -> Point:
    return max(scores, key=scores.__getitem__)
