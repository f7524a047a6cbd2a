"""Sorting a stage's jobs by family, and cutting that order into loads that end together."""

import numpy as np

from flowfront.runtime.durations import least_durations, usable_machines
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.stations import Station
from flowfront.shop.steps import Numbers

_PRECISION = 1e-4  # of the common end


def _busiest_stage(instance: Instance) -> int:
    loads = least_durations(instance).work.sum(axis=0) / instance.machines
    pairs = zip(instance.stations, loads.tolist(), strict=True)
    return int(np.argmax([stations[0].calendar.after(0, load) for stations, load in pairs]))


def room_until(station: Station, time: float) -> float:
    worked = station.calendar.worked
    return max(worked(time) - worked(station.ready), 0.0)


class Cutter:
    """The busiest stage's machines, in a given order, each get the next jobs that fit."""

    def __init__(self, instance: Instance) -> None:
        self.stage = stage = _busiest_stage(instance)
        self.stations = instance.stations[stage][: usable_machines(instance)[stage]]
        self.jobs = np.flatnonzero(instance.visits[:, stage])
        self._family, self._due = instance.family_numbers[self.jobs], instance.due[self.jobs]
        self.families = np.unique(self._family)
        self.members = [self.jobs[self._family == family] for family in self.families]

    def by_due_date(self) -> tuple[Numbers, Numbers]:
        """To `cut` by: places in `families` by their jobs' mean turn, and machines as listed."""
        turns, places = self._due.argsort().argsort(), self.families.searchsorted(self._family)
        families = (np.bincount(places, turns) / np.bincount(places)).argsort(kind="stable")
        return families, np.arange(len(self.stations))

    def cut(self, families: Numbers, machines: Numbers) -> tuple[list[list[int]], float]:
        """The sequence of each machine, and about when they end."""
        turns = families.argsort()[self.families.searchsorted(self._family)]
        order = self.jobs[np.lexsort((self._due, turns))]
        low, high = 0.0, 1e-6
        while (sequences := self._fitted(order, machines, high)) is None:
            low, high = high, high * 16
        while high - low > _PRECISION * high and low:
            middle = (low + high) / 2
            if (own := self._fitted(order, machines, middle)) is None:
                low = middle
            else:
                high, sequences = middle, own
        return [own.tolist() for own in sequences], high

    def _fitted(self, order: Numbers, machines: Numbers, end: float) -> list[Numbers] | None:
        """A job that a machine cannot do waits for the next."""
        sequences = [order[:0]] * len(self.stations)
        for k in machines.tolist():
            station = self.stations[k]
            places = np.flatnonzero(~np.isnan(station.processing[order]))
            ends = _lengths(station, order[places]).cumsum()
            taken = places[: ends.searchsorted(room_until(station, end), "right")]
            sequences[k], order = order[taken], np.delete(order, taken)
        return None if len(order) else sequences


def _lengths(station: Station, jobs: Numbers) -> Floats:
    """A forbidden changeover counts as none, and is left to the caller."""
    times, columns = station.changeovers.times, station.changeovers.column[jobs]
    setups = np.r_[station.first[jobs[:1]], times[columns[:-1] + 1, columns[1:]]]
    setups[setups == np.inf] = 0
    factors, work = station.factors[: len(jobs)], station.processing[jobs]
    return np.asarray(
        setups * (factors if station.learns_setups else 1)
        + work * (factors if station.learns_processing else 1)
    )
