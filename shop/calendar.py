"""When a machine works: a weekly pattern of open hours, less closed periods.

Work pauses while the machine is closed. So all timing is done in open time, counted from 0, and
converted at both ends. That takes a few look-ups however long the work or the closure is.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

Span = tuple[float, float]
# Work that fills a shift exactly must not spill into the next one through rounding.
SNAP, SNAP_RELATIVE = 1e-9, 1e-13
SLIVER = 1e-5  # the least work that shows in a file's six decimals, with room to spare


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that overlap or touch made one, and the empty ones dropped."""
    joined: list[Span] = []
    for begin, end in sorted(span for span in spans if span[0] < span[1]):
        if joined and begin <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        else:
            joined.append((begin, end))
    return joined


class Hours(NamedTuple):
    """Open spans, of which the first begins at 0 and may be empty. They repeat after `period`."""

    opens: tuple[float, ...]
    closes: tuple[float, ...]
    before: tuple[float, ...]  # the open time before each span, and then the total
    period: float  # 0 if they do not repeat

    @classmethod
    def of(cls, spans: list[Span], period: float = 0.0) -> "Hours":
        opens, closes = zip(*([(0.0, 0.0)] * (spans[0][0] > 0) + spans), strict=True)
        lengths = (end - begin for begin, end in zip(opens, closes, strict=True))
        return cls(opens, closes, tuple(accumulate(lengths, initial=0.0)), period)

    @property
    def stretch(self) -> float:
        """The time on the clock for each unit of open time; 1 if the spans do not repeat."""
        return self.period / self.before[-1] if self.period else 1.0

    def worked(self, time: float) -> float:
        """The open time from 0 to `time`."""
        opens, closes, before, period = self
        if closes[0] == math.inf:  # most calendars have shifts or closed periods, and not both
            return time
        rounds = math.floor(time / period) if period else 0
        time -= rounds * period
        i = max(bisect_right(opens, time) - 1, 0)
        return (
            (rounds * before[-1] if rounds else 0.0) + before[i] + min(time, closes[i]) - opens[i]
        )

    def reached(self, amount: float, latest: bool = False) -> float:
        """The first time by which so much open time has passed, or else the last such time."""
        opens, closes, before, period = self
        if closes[0] == math.inf:
            return amount
        snap = (SNAP + SNAP_RELATIVE * abs(amount)) * (1 if latest else -1)
        rounds = math.floor((amount + snap) / before[-1]) if period else 0
        amount -= rounds * before[-1] if rounds else 0.0
        i = (bisect_right if latest else bisect_left)(before, amount + snap, 1, len(opens)) - 1
        inside = max(amount - before[i], 0.0) if i else amount
        return rounds * period + min(opens[i] + inside, closes[i])


ALWAYS = Hours.of([(0.0, math.inf)])


@dataclass(frozen=True)
class Calendar:
    week: Hours
    closed: tuple[Span, ...]
    rest: Hours  # what the closed periods leave, in the week's open time

    @classmethod
    def of(cls, week: Hours = ALWAYS, closed: Iterable[Span] = ()) -> "Calendar":
        periods = merged((max(begin, 0.0), end) for begin, end in closed)
        lost = merged((week.worked(begin), week.worked(end)) for begin, end in periods)
        edges = [0.0, *(edge for span in lost for edge in span), math.inf]
        return cls(week, tuple(periods), Hours.of(list(zip(edges[::2], edges[1::2], strict=True))))

    @property
    def pauses(self) -> bool:
        return bool(self.closed or self.week.period)

    def worked(self, time: float) -> float:
        """The open time from 0 to `time`."""
        return self.rest.worked(self.week.worked(time))

    def reached(self, amount: float, latest: bool = False) -> float:
        """The first time by which so much open time has passed, or else the last such time."""
        return self.week.reached(self.rest.reached(amount, latest), latest)

    def after(self, time: float, work: float) -> float:
        """The time at which `work` units of open time have passed since `time`."""
        plain = time + work
        if not work or not self.pauses or not abs(plain) < 1e100:
            return plain
        paused = self.reached(self.worked(time) + work)
        return paused if paused > plain + SNAP + SNAP_RELATIVE * plain else plain

    def before(self, time: float, work: float) -> float:
        """The latest time at which `work` can begin and be done by `time`."""
        if not work or not self.pauses:
            return time - work
        return self.reached(self.worked(time) - work, latest=True)

    def opening(self, time: float) -> float:
        """The first moment, from `time` on, at which work can be done."""
        if not self.pauses or not abs(time) < 1e100:
            return time
        opened = self.reached(self.worked(time), latest=True)
        return opened if opened > time + SNAP + SNAP_RELATIVE * abs(time) else time

    def unbroken(self, time: float, work: float) -> float:
        """The first moment, from `time` on, with that much open time in one piece; or infinity."""
        if not work or not self.pauses:
            return time
        time = self.opening(time)
        last = max(time, self.closed[-1][1] if self.closed else 0.0) + self.week.period
        while (end := self.after(time, work)) > time + work:
            if time > last:  # from there on, each week is like the one that has been tried
                return math.inf
            time = self.gaps(time, end)[-1][1]
        return time

    def ending(self, time: float, work: float) -> float:
        """The first moment from which `work` does not end before `time`.

        If that is in closed time, the work has to pause there with a `SLIVER` left.
        """
        is_closed = self.pauses and self.reached(self.worked(time)) < time - 10 * SNAP
        return self.before(time, max(work - SLIVER * is_closed, 0.0))

    def open_until(self, time: float) -> float:
        """A moment up to which it surely stays open from `time`; no later, if it is closed then."""
        if not 0 <= time < 1e100:
            return time
        opens, closes, _, period = self.week
        week = math.floor(time / period) * period if period else 0.0
        shift_ends = week + closes[max(bisect_right(opens, time - week) - 1, 0)]
        k = bisect_right(self.closed, time, key=lambda span: span[1])
        return min(shift_ends, self.closed[k][0]) if k < len(self.closed) else shift_ends

    def count_gaps(self, since: float, until: float) -> float:
        """No fewer than `gaps` would give, without listing them."""
        weeks = (until - since) / self.week.period + 1 if self.week.period else 0
        return weeks * len(self.week.opens) + sum(a < until and b > since for a, b in self.closed)

    def gaps(self, since: float, until: float) -> list[Span]:
        """The closed spans that begin before `until` and end after `since`, cut at `since`."""
        opens, closes, _, period = self.week
        spans = list(self.closed)
        if period:
            idle = list(zip(closes, (*opens[1:], period), strict=True))
            bounds = [k * period for k in range(int(since // period), int(until // period) + 2)]
            spans += [
                (low + begin, high if end == period else low + end)
                for low, high in pairwise(bounds)
                for begin, end in idle
            ]
        found = [(max(a, since), b) for a, b in merged(spans) if a < until and b > since]
        return [*found[:-1], *((begin, self.opening(begin)) for begin, _ in found[-1:])]

    def in_units(self, unit: float) -> "Calendar":
        spans = [(a / unit, b / unit) for a, b in zip(*self.week[:2], strict=True)]
        closed = ((begin / unit, end / unit) for begin, end in self.closed)
        return Calendar.of(Hours.of(spans, self.week.period / unit), closed)
