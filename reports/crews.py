"""What each unit of a crew does in a schedule."""

from typing import NamedTuple

from flowfront.shop.rules.crews import Crew, uses_of
from flowfront.shop.rules.rule import is_before
from flowfront.shop.schedule import Schedule
from flowfront.shop.stated import timed_of


class Task(NamedTuple):
    """One unit's time with an operation or a batch."""

    since: float
    until: float
    unit: int  # from 0
    places: list[int]  # in `operations`
    purpose: str


def crew_tasks(schedule: Schedule) -> dict[Crew, list[Task]]:
    """In the order of time.

    A schedule only counts units, so they are named here. One stays at its machine if it is free,
    and no more are called on than are needed at once.
    """
    shop, tasks = schedule.instance, dict[Crew, list[Task]]()
    timed = timed_of(schedule) if "crews" in shop.rules else []
    for crew in shop.rules.get("crews", ()):
        own = [op for op in timed if crew.stages is None or op.stage in crew.stages]
        units: list[tuple[float, tuple[int, int]]] = []  # until when each is taken, and where
        tasks[crew] = []
        for since, until, served in sorted(uses_of(shop, crew, [own]), key=lambda use: use[:2]):
            if not is_before(since, until):
                continue
            op = served[0]
            place = op.stage, op.machine
            free = (unit for unit, (end, _) in enumerate(units) if not is_before(since, end))
            unit = min(free, key=lambda unit: units[unit][1] != place, default=len(units))
            units[unit : unit + 1] = [(until, place)]
            parts = ["setup"] * is_before(since, op.start)
            parts += ["processing"] * is_before(op.start, until)
            places = sorted(member.listed for member in served)
            tasks[crew].append(Task(since, until, unit, places, " and ".join(parts)))
    return tasks
