"""Shifts on single dates, such as overtime, stated by what a shop has: weeks and closed periods.

Their hours join the week, and are closed in every other week for longer than any plan can last.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from flowfront.formats.layout.context import Context, DatedShift
from flowfront.shop.calendar import Calendar, Span, merged
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.shifts import SECONDS_PER_UNIT, WEEK, Clock, Shifts

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_SPARE_WEEKS = 26  # for the delays of replanning, and for jobs that are added later
_MOST_WEEKS = 1_000


def with_dated_shifts(context: Context, shop: Instance) -> Instance:
    dated = [shift for shift in context.dated_shifts if _span(shop.clock, shift)[1] > 0]
    if not dated:
        return shop
    assert shop.start is not None
    weeks = _longest_plan(shop, dated) + _SPARE_WEEKS
    if weeks > _MOST_WEEKS:
        raise InputError(f"{dated[0].place}: dated shifts need a plan of under {_MOST_WEEKS} weeks")
    machines = [[m.given() for m in shop.machines_at(s)] for s in range(shop.num_stages)]
    is_alike = all(shift.machines is None for shift in dated) and not any(
        "shifts" in machine for stage in machines for machine in stage
    )
    changes: dict[str, Any] = {"machines": machines}
    if is_alike:
        changes = _opened(shop, shop.shifts, shop.closed, dated, weeks)
    for s, stage in enumerate([] if is_alike else machines):
        for k, machine in enumerate(stage):
            if own := [d for d in dated if d.machines is None or (s, k) in d.machines]:
                week, closed = machine.get("shifts", shop.shifts), machine.get("closed", ())
                machine |= _opened(shop, week, closed, own, weeks)
    days = ", ".join(dict.fromkeys(str(shift.day) for shift in dated))
    until = (shop.start + timedelta(weeks=weeks)).date()
    context.understood.append(
        f"extra shifts on {days}: kept as weekly hours that are closed in all other weeks "
        f"until {until}"
    )
    return shop.replace(**changes)


def _span(clock: Clock, shift: DatedShift) -> Span:
    midnight = datetime.combine(shift.day, time(), clock.start.tzinfo if clock.start else None)
    weekday = {_DAYS[shift.day.weekday()]: [shift.hours]}
    opens, closes, _, _ = Clock(midnight, "seconds").hours(shift.place, weekday)
    begin, end = (midnight + timedelta(seconds=edges[-1]) for edges in (opens, closes))
    return clock.time_of(shift.place, begin), clock.time_of(shift.place, end)


def _opened(
    shop: Instance, week: Shifts | None, closed: Sequence[Any], dated: list[DatedShift], weeks: int
) -> dict[str, Any]:
    """The keys `shifts` and `closed`, with these dates open as well."""
    if week is None:
        cause = "a dated shift adds to the weekly ones, and there are none; add rows like mon-fri"
        raise InputError(f"{dated[0].place}: {cause}")
    clock, wider = shop.clock, {days: list(hours) for days, hours in week.items()}
    usual, spans = Calendar.of(clock.hours("shifts", week)), [_span(clock, d) for d in dated]
    for shift, (begin, end) in zip(dated, spans, strict=True):
        if any(a < end and begin < b for a, b in (*shop.closed, *closed)):
            raise InputError(
                f"{shift.place}: this shift lies in a closed period; shorten one of them"
            )
        if not usual.gaps(max(begin, 0), end):
            raise InputError(
                f"{shift.place}: these hours are worked anyway, and a dated shift only adds hours; "
                "to shorten a day, list the rest of it in a sheet 'Closed'"
            )
        hours = wider.setdefault(_DAYS[shift.day.weekday()], [])
        hours += [shift.hours] * (shift.hours not in hours)
    # In whole seconds, so that the edges of the closed periods meet those of the shifts exactly.
    unit, exact = SECONDS_PER_UNIT[clock.unit or ""], clock._replace(unit="seconds")
    kept = [*_repeated(exact, week, weeks + 1), *(_span(exact, shift) for shift in dated)]
    idle = _without(_repeated(exact, wider, weeks), kept)
    return {"shifts": wider, "closed": [*closed, *((a / unit, b / unit) for a, b in idle)]}


def _repeated(clock: Clock, week: Shifts, weeks: int) -> list[Span]:
    opens, closes, _, _ = clock.hours("shifts", week)
    spans = [(a, min(b, WEEK)) for a, b in zip(opens, closes, strict=True)]
    return merged((k * WEEK + a, k * WEEK + b) for k in range(weeks) for a, b in spans)


def _without(spans: list[Span], others: list[Span]) -> list[Span]:
    edges = [-math.inf, *(edge for span in merged(others) for edge in span), math.inf]
    rest = []
    for begin, end in spans:
        first, last = bisect_right(edges, begin) - 1, bisect_left(edges, end)
        rest += [
            (max(begin, edges[i]), min(end, edges[i + 1])) for i in range(first, last) if i % 2 == 0
        ]
    return rest


def _longest_plan(shop: Instance, dated: list[DatedShift]) -> int:
    """In weeks: from the last date on, each stage in turn does all its work, at its slowest."""
    week = WEEK / SECONDS_PER_UNIT[shop.time_unit or ""]
    stations = [station for stage in shop.stations for station in stage]
    dates = [shop.release.max(), *(_span(shop.clock, shift)[1] for shift in dated)]
    dates += [station.ready for station in stations]
    dates += [end for station in stations for _, end in station.calendar.closed]
    # Outside a flow shop, lags may add up, and each of a job's steps may wait for a week.
    lags = shop.lags.max(axis=0).sum() if shop.is_flow_shop else shop.steps.lag.sum()
    weeks = (max(dates) + lags) / week + (
        0 if shop.is_flow_shop else np.bincount(shop.steps.job).max()
    )
    for stage in shop.stations:
        work = max(np.nansum(station.processing) for station in stage) * len(stage)
        setups = [own for s in stage for own in (s.changeovers.times, s.first)]
        setups += [s.own_setups for s in stage if s.own_setups is not None]
        work += len(stage[0].processing) * max(
            own[np.isfinite(own)].max(initial=0) for own in setups
        )
        weeks += work / min(min(s.calendar.week.before[-1], week) for s in stage) + 1
    return math.ceil(float(weeks))
