"""The schedules that a run is asked to start from."""

import logging
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flowfront.formats.files import StrPath
from flowfront.formats.hints import Hints
from flowfront.formats.json_files import read_result
from flowfront.formats.reading import is_spreadsheet
from flowfront.formats.sheets.plan_reader import read_orders
from flowfront.shop.checker import check_schedules, plan_of
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.result import Point, Result
from flowfront.shop.schedule import Schedule, Sequences

log = logging.getLogger("flowfront")
Start = Result | Point | Schedule | Sequence[Point | Schedule] | Sequences | StrPath


def starting_schedules(
    shop: Instance, start: Start, date_order: str | None, keep_delays: bool = False
) -> list[Schedule]:
    """Timed on `shop` and without delays, which is mostly no worse. Stated scores do not count."""
    where = str(start) if isinstance(start, str | os.PathLike) else "start_from"
    if isinstance(start, str | os.PathLike) and is_spreadsheet(start):
        # A planner may have reordered the rows or changed the times, so either order will do.
        plans = read_orders(Path(start), shop, Hints.parse(date_order=date_order))
        verdicts = [check_schedules(shop, plan.undelayed()).verdicts[0] for plan in plans]
        verdicts = [verdict for verdict in verdicts if verdict.valid] or verdicts
        given: list[Any] = []
    else:
        given = _listed(read_result(start) if isinstance(start, str | os.PathLike) else start)
        plans = list(map(plan_of, given))
        verdicts = [check_schedules(shop, plan.undelayed()).verdicts[0] for plan in plans]
    if not verdicts:
        raise InputError(f"{where}: there is no schedule to start from")
    if violations := next((v.violations for v in verdicts if v.violations), None):
        raise InputError(
            f"{where}: cannot start from this, since {violations[0]}"
            + f" (+{len(violations) - 1} more)" * (len(violations) > 1)
            + ". If the orders have changed since it was made, use replan"
        )
    schedules = [verdict.schedule for verdict in verdicts if verdict.schedule]
    if any(map(_is_worse, schedules, given)):
        log.warning("%s: its stated scores do not hold on this shop, so it is timed anew", where)
    if keep_delays:  # they can help an objective that counts earliness
        kept = (check_schedules(shop, plan).verdicts[0].schedule for plan in plans)
        schedules += [schedule for schedule in kept if schedule and schedule.waits]
    return schedules


def _listed(start: Any) -> list[Any]:
    if isinstance(start, Result):
        return list(start.points)
    is_many = isinstance(start, list | tuple) and all(
        isinstance(own, Point | Schedule) for own in start
    )
    return list(start) if is_many else [start]


def _is_worse(schedule: Schedule, stated: Any) -> bool:
    return any(
        getattr(schedule, key) > getattr(stated, key, math.inf) * (1 + 1e-9) + 1e-6
        for key in ("makespan", "tardiness")
    )
