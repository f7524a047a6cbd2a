"""A machine with everything that times its work, whether that is its own or its stage's."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flowfront.shop.calendar import Calendar
from flowfront.shop.changeovers import Changeovers
from flowfront.shop.fields import Floats
from flowfront.shop.records import Machine

if TYPE_CHECKING:
    from flowfront.shop.instance import Instance


@dataclass(frozen=True, eq=False)
class Station:
    """Machines of a stage that are really alike share one."""

    processing: Floats  # [job], at its speed and before learning; NaN if the job cannot use it
    changeovers: Changeovers
    first: Floats  # [job]: the setup if it comes first
    ready: float
    calendar: Calendar
    experience: float
    index: float
    floor: float
    gains: Floats | None  # [job]: the experience that it adds; None for 1 each
    learns_setups: bool
    learns_processing: bool
    stage_factors: Floats | None  # if it learns as its stage does

    @cached_property
    def jobs(self) -> NDArray[np.intp]:
        """Those that can use it."""
        return np.flatnonzero(~np.isnan(self.processing))

    @cached_property
    def factors(self) -> Floats:
        """`[jobs already on it]`: the learning factor; under other `gains`, the least possible."""
        if self.stage_factors is not None:
            return self.stage_factors
        gained = np.arange(float(len(self.processing)))
        if self.gains is not None:
            most = np.r_[0, np.sort(self.gains[self.jobs])[::-1].cumsum()]
            gained = most[np.minimum(gained.astype(int), len(most) - 1)]
        exponent = np.full(len(gained), self.index)
        return np.asarray(np.maximum((1 + self.experience + gained) ** exponent, self.floor))

    def factor(self, load: int, gained: float) -> float:
        """The learning factor after so many jobs, which brought so much experience."""
        if self.gains is None:
            return self.factors.item(load)
        return max(float((1 + self.experience + gained) ** self.index), self.floor)

    def setup(self, before: int, job: int) -> float:
        """Before learning; -1 is the empty machine. Infinite if it is forbidden."""
        if before < 0:
            return self.first.item(job)
        times, column = self.changeovers
        return times.item(column.item(before) + 1, column.item(job))

    def setups_between(self, jobs: NDArray[np.intp]) -> Floats:
        """`[predecessor + 1, job]` over these jobs."""
        setups = self.changeovers.between(jobs)
        setups[0] = self.first[jobs]
        return setups

    def in_units(self, unit: float) -> "Station":
        times, column = self.changeovers
        return replace(
            self,
            processing=self.processing / unit,
            changeovers=Changeovers(times / unit, column),
            first=self.first / unit,
            ready=self.ready / unit,
            calendar=self.calendar.in_units(unit),
        )

    def digest(self, own_setups: bool) -> bytes:
        """Equal for machines of a stage that time every schedule alike."""
        week, closed = self.calendar.week, self.calendar.closed
        numbers = [self.ready, self.experience, self.index, *week.opens, *week.closes, week.period]
        arrays = [np.nan_to_num(self.processing, nan=-1), self.first, np.array(numbers), closed]
        arrays += list(self.changeovers) if own_setups else []
        parts = (np.ascontiguousarray(array, dtype="<f8") + 0.0 for array in arrays)  # no -0
        return hashlib.sha256(b"|".join(part.tobytes() for part in parts)).digest()


def resolve_stations(instance: "Instance", stage: int) -> tuple[Station, ...]:
    """One for each machine of a stage."""
    listed, times = instance.listed_machines[stage], instance.machine_times.get(stage)
    if not listed and times is None:
        return (_station(instance, stage, Machine(), None),) * instance.machines[stage]
    alike: dict[bytes, Station] = {}
    stations = []
    for k, machine in enumerate(instance.machines_at(stage)):
        station = _station(instance, stage, machine, None if times is None else times[:, k])
        own = station.changeovers is not instance.changeovers[stage]
        stations.append(alike.setdefault(station.digest(own), station))
    return tuple(stations)


def _station(instance: "Instance", stage: int, machine: Machine, times: Floats | None) -> Station:
    processing = (instance.processing[:, stage] if times is None else times) / machine.speed
    changeovers, index = instance.changeovers[stage], instance.learning.index[stage]
    if machine.setups is not None:
        changeovers = Changeovers(np.asarray(machine.setups), np.arange(instance.num_jobs))
    elif machine.family_setups is not None:
        changeovers = Changeovers(np.asarray(machine.family_setups), instance.family_numbers)
    if machine.learning_rate is not None or machine.learning_index is not None:
        rate = machine.learning_rate
        index = (machine.learning_index or 0.0) if rate is None else math.log2(float(rate))
    gain = instance.learning_gain
    usual = (gain, index, machine.experience) == ("jobs", instance.learning.index[stage], 0)
    week = instance.clock.hours(
        "shifts", instance.shifts if machine.shifts is None else machine.shifts
    )
    return Station(
        processing=processing,
        changeovers=changeovers,
        first=changeovers.after(-1)
        if machine.first_setups is None
        else np.asarray(machine.first_setups),
        ready=float(machine.ready),  # type: ignore[arg-type]
        calendar=Calendar.of(week, (*instance.closed, *machine.closed)),  # type: ignore[arg-type]
        experience=machine.experience,
        index=index,
        floor=instance.learning.floor[stage],
        gains=np.array(gain)
        if isinstance(gain, tuple)
        else {"time": np.nan_to_num(processing)}.get(gain),
        learns_setups=instance.learning_on != "processing",
        learns_processing=instance.learning_on != "setups",
        stage_factors=instance.factors[stage] if usual else None,
    )
