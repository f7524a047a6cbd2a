"""Timing one operation on one machine. Every schedule is timed through this."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flowfront.shop.stations import Station


class Timing(NamedTuple):
    """An operation's times. The two lengths are of work after learning, without any pause."""

    setup_start: float
    setup_time: float
    start: float
    end: float
    processing_time: float


class Timeline:
    """One machine while it is given its jobs."""

    def __init__(self, station: Station, anticipatory: bool) -> None:
        self.station, self.anticipatory = station, anticipatory
        self.free, self.last, self.load, self.gained = station.ready, -1, 0, 0.0
        self._calendar = station.calendar if station.calendar.pauses else None
        self._open_from = self._open_until = 0.0  # work that fits in here needs no look-up

    def allows(self, job: int) -> bool:
        """Whether the job can use the machine, and may come next."""
        return self.station.processing.item(job) + self.station.setup(self.last, job) < math.inf

    def work(self, job: int) -> tuple[float, float]:
        """The job's setup and processing times, if it came next."""
        station = self.station
        setup, processing = station.setup(self.last, job), station.processing.item(job)
        factor = station.factor(self.load, self.gained)
        return (
            setup * factor if station.learns_setups else setup,
            processing * factor if station.learns_processing else processing,
        )

    def run(self, batch: Sequence[int]) -> tuple[float, float]:
        """Take jobs as one position. Returns the first one's setup, and the longest processing."""
        lengths, gains = list(map(self.work, batch)), self.station.gains
        self.take(batch[0] if gains is None else max(batch, key=gains.item), self.free)
        return lengths[0][0], max(processing for _, processing in lengths)

    def timed(self, job: int, arrival: float, wait: float = 0.0) -> Timing:
        """The job's times, if it came next."""
        setup, processing = self.work(job)
        return self.placed(setup, processing, arrival, wait)

    def placed(self, setup: float, processing: float, arrival: float, wait: float = 0.0) -> Timing:
        calendar, free = self._calendar, self.free
        setup_start = (free if self.anticipatory or free >= arrival else arrival) + wait
        # Spelt without calls, since every operation of a front comes through here.
        start = setup_start + setup
        start = arrival if arrival > start else start
        end = start + processing
        if calendar is None or (self._open_from <= setup_start and end < self._open_until):
            return tuple.__new__(Timing, (setup_start, setup, start, end, processing))
        start = max(calendar.after(setup_start, setup), arrival)
        end = calendar.after(start, processing)
        self._open_from, self._open_until = end, calendar.open_until(end)
        start = calendar.opening(start) if processing else start  # work shows from when it runs
        return Timing(min(calendar.opening(setup_start), start), setup, start, end, processing)

    def take(self, job: int, end: float) -> None:
        self.free, self.last, self.load = end, job, self.load + 1
        if self.station.gains is not None:
            self.gained += self.station.gains.item(job)
