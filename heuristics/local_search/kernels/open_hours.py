"""Calendars as plain lists of open spans, to go between the clock and open time quickly.

A look-up starts from where the machine's last one ended, which is mostly the right span.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.local_search.kernels.records import Records, records
from flowfront.runtime.compiling import Index, helper, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.shop.calendar import SLIVER, SNAP, SNAP_RELATIVE, Calendar
from flowfront.shop.fields import Floats

_MOST_SPANS = 200_000  # of all calendars


class Extent(NamedTuple):
    """How far a shop's plans can reach."""

    since: float  # when all is released
    due: float  # the last due date, up to which a job may be held back
    work: float
    skips: int  # how often a week may be lost
    is_needed: bool  # whether the spans must reach that far, as nothing else can time its steps


def open_hours(
    calendars: Sequence[Calendar], machines: Records, extent: Extent
) -> tuple[Records, float]:
    """The spans, of which each machine gets a range, and the time until which they are true."""
    distinct = [calendar for calendar in dict.fromkeys(calendars) if calendar.pauses]
    since = max([extent.since, *(end for own in distinct for _, end in own.closed)])
    weekly, horizon = [own for own in distinct if own.week.period], np.inf
    if weekly:
        each = _MOST_SPANS / len(distinct)
        room = min(own.week.period * each / len(own.week.opens) for own in weekly)
        since, skipped = max(since, min(extent.due, room)), extent.skips + 1
        needed = max(own.after(since, extent.work) + skipped * own.week.period for own in weekly)
        horizon = min(needed, since * extent.is_needed + room)
    parts, ranges, count = [records(1, "opens closes before")], {}, 1
    parts[0]["closes"] = np.inf  # the one span of all machines that never close
    for calendar in distinct:
        edges = np.r_[0.0, np.ravel(calendar.gaps(0, horizon if weekly else since)), np.inf]
        parts.append(spans := records(len(edges) // 2, "opens closes before"))
        spans["opens"], spans["closes"] = edges[::2], edges[1::2]
        spans["before"][1:] = (spans["closes"] - spans["opens"])[:-1].cumsum()
        ranges[calendar], count = (count, count + len(spans)), count + len(spans)
    machines["spans_from"], machines["spans_to"] = np.transpose(
        [ranges.get(calendar, (0, 0)) for calendar in calendars]
    )
    return np.concatenate(parts, dtype=parts[0].dtype), float(horizon)


@inlined
def finished(spans: Records, span: Index, time: float, work: float) -> tuple[float, Index]:
    """When work from that time on is done, and in which span. `span` is not after that time."""
    while spans[span].closes <= time < np.inf:
        span = u(span + 1)
    done = max(time, spans[span].opens) + work
    while done > spans[span].closes + SNAP + SNAP_RELATIVE * time:
        done, span = spans[u(span + 1)].opens + (done - spans[span].closes), u(span + 1)
    return float(done), span


@inlined
def noise(time: float) -> float:
    return 1e-8 + 1e-13 * min(abs(time), 1e100)


@inlined
def is_later(time: float, limit: float) -> bool:
    return time > limit + noise(limit)


@inlined
def _last_below(edges: Floats, machine: Records, hint: Records, value: float) -> Index:
    """The machine's last span with an edge below that, or else its first."""
    i = hint.span
    while i + 1 < machine.spans_to and edges[u(i + 1)] < value:
        i += 1
    while i > machine.spans_from and edges[u(i)] >= value:
        i -= 1
    hint.span = i
    return u(i)


@inlined
def worked(spans: Records, machine: Records, hint: Records, time: float) -> float:
    """The open time until then."""
    span = spans[_last_below(spans.opens, machine, hint, time)]
    return float(span.before + min(time, span.closes) - span.opens)


@helper
def worked_to_reach(spans: Records, machine: Records, hint: Records, time: float) -> float:
    """The least open time at which work can end, if it is not to end before `time`."""
    span = spans[_last_below(spans.opens, machine, hint, time - noise(time))]
    is_closed = is_later(time, span.closes)
    return float(span.before + min(time, span.closes) - span.opens + SLIVER * is_closed)


@inlined
def reached(spans: Records, machine: Records, hint: Records, amount: float, latest: bool) -> float:
    """The first time by which so much open time has passed, or else the last such time."""
    snapped = amount + (noise(amount) if latest else -noise(amount))
    span = spans[_last_below(spans.before, machine, hint, snapped)]
    return float(min(span.opens + max(amount - span.before, 0.0), span.closes))


@helper
def unbroken(spans: Records, machine: Records, hint: Records, amount: float, work: float) -> float:
    """The first open time, from `amount` on, at which the work fits within one span."""
    i = _last_below(spans.before, machine, hint, amount + noise(amount))
    while i + 1 < machine.spans_to and is_later(amount + work, spans[u(i + 1)].before):
        i = u(i + 1)
        amount = spans[i].before
    return amount
