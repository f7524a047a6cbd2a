"""When each step could run if it never had to wait for a machine, and what that rules out."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from flowfront.runtime.durations import alike, least_distances, least_on
from flowfront.runtime.serving import ANY_SHOP
from flowfront.shop.calendar import Calendar
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import at_most
from flowfront.shop.primitives import Distance
from flowfront.shop.rules.rule import is_before
from flowfront.shop.wording import dated, listed

SAFE = 1 - 1e-12  # keeps a sum that is rounded up from spilling over a closed period
_MOST_CALENDARS = 8  # of a stage. With more, looking at each takes too long.


class Unhindered:
    """Arrays are by step. Lengths are the least, and times the earliest."""

    def __init__(self, instance: Instance) -> None:
        steps, primitives = instance.steps, instance.primitives
        self.setup, self.processing, self.work = lengths = np.zeros((3, len(steps)))
        for stage in range(instance.num_stages):
            here = steps.at_stage(stage)
            least = np.array(list(map(least_on, alike(instance, stage))))[:, :, steps.slot[here]]
            own = [*least.min(axis=0), least.sum(axis=1).min(axis=0)]
            # A step that can be nowhere has no schedule, and any bound holds.
            lengths[:, here] = np.nan_to_num(own, posinf=0)
        self.passage = self.processing if instance.anticipatory else self.work
        self.lead = self.setup * (not instance.anticipatory)
        """From its begin to its start."""
        self.calendars = [{s.calendar for s in stations} for stations in instance.stations]
        self.distances, self.entries = least_distances(instance)
        self.awaited: list[Distance | None] = [None] * len(steps)
        """What sets its begin, if a distance does."""
        self.begins, self.ends, self.tails = self._times(instance)
        """A tail is the time from its end to its job's completion."""
        self.completion = np.maximum.reduceat(self.ends, steps.first[:-1])
        for held in primitives.exclusive:
            if len(holders := set(steps.job[held].tolist())) == 1:
                in_turn = self.begins[held].min() + self.passage[held].sum()
                self.completion[[*holders]] = np.maximum(self.completion[[*holders]], in_turn)
        self.values: dict[str, float] = {}
        """The bounds that were worked out from this, by objective."""

    def _times(self, instance: Instance) -> Floats:
        steps, primitives = instance.steps, instance.primitives
        stages, jobs = steps.stage.tolist(), steps.job.tolist()
        lead, processing, passage = (a.tolist() for a in (self.lead, self.processing, self.passage))
        ready = np.array([min(station.ready for station in own) for own in instance.stations])
        begins = np.maximum(primitives.earliest, ready[steps.stage]).tolist()
        ends, tails, into = [0.0] * len(steps), [0.0] * len(steps), defaultdict(list)

        def done(step: int, share: float) -> float:
            """When that share of the step is processed."""
            work = share * passage[step] + (1 - share) * lead[step]
            if len(own := self.calendars[stages[step]]) > _MOST_CALENDARS:
                return float(begins[step] + work)
            since = begins[step] * SAFE
            time = min(c.after(since, work) for c in own)
            if stages[step] in primitives.unbroken:
                start = min(c.unbroken(c.after(since, lead[step]), processing[step]) for c in own)
                time = max(time, start + share * processing[step]) if start < math.inf else time
            return float(time)

        def rest(distance: Distance) -> float:
            """From the end of one step to that of the other."""
            step, share = distance.after, distance.share
            return float(
                distance.least + (share * processing[step] if share < 1 else passage[step])
            )

        for distance, _, passed, end, _ in self.entries:
            begins[distance.after] = max(begins[distance.after], passed + distance.least)
            ends[distance.after] = max(ends[distance.after], (end + rest(distance)) * SAFE)
        for distance in self.distances:
            into[distance.after].append(distance)
        for step in primitives.in_order:
            for distance in into[step]:
                passed = ends[distance.before]
                if distance.share < 1:
                    ends[step] = max(ends[step], passed + rest(distance))
                    passed = done(distance.before, distance.share)
                if passed + distance.least > begins[step]:
                    begins[step], self.awaited[step] = passed + distance.least, distance
            ends[step] = max(ends[step], done(step, 1.0))
        for step in reversed(primitives.in_order):
            for distance in (d for d in into[step] if jobs[d.before] == jobs[step]):
                tails[distance.before] = max(tails[distance.before], rest(distance) + tails[step])
        return np.array([begins, ends, tails])


_known: WeakKeyDictionary[Instance, Unhindered] = WeakKeyDictionary()


def unhindered(instance: Instance) -> Unhindered:
    if instance not in _known:
        ANY_SHOP.require("the general bound", instance)
        _known[instance] = Unhindered(instance)
    return _known[instance]


def impossibilities(instance: Instance) -> Iterator[str]:
    """In words, rules that some job cannot keep even with the shop to itself."""
    yield from _too_long(instance)
    yield from _missed_waits(instance)
    yield from _missed_ends(instance)


def _named(instance: Instance, step: int) -> tuple[str, str]:
    job, stage = instance.steps.job[step], instance.steps.stage[step]
    return f"job {instance.jobs[job]!r}", f"stage {instance.stages[stage]!r}"


def _too_long(instance: Instance) -> Iterator[str]:
    for stage in sorted(instance.primitives.unbroken):
        here, stations = instance.steps.at_stage(stage), alike(instance, stage)
        works = np.array([least_on(own)[1][instance.steps.slot[here]] for own in stations])
        # Closed periods come to an end, so only the week can rule a step out.
        fits = [cache(Calendar.of(own.calendar.week).unbroken) for own in stations]
        for step, own in zip(here.tolist(), works.T.tolist(), strict=True):
            starts = [start(0, w) for start, w in zip(fits, own, strict=True) if w < math.inf]
            if starts and min(starts) == math.inf:
                job, where = _named(instance, step)
                yield (
                    f"no_pause: {job} takes at least {min(own):g} at {where}, but no machine that "
                    "can do it is open for long enough without a break."
                )


def _missed_waits(instance: Instance) -> Iterator[str]:
    times = unhindered(instance)
    for distance in (d for d in times.distances if not at_most(d.least, d.most)):
        job, where = _named(instance, distance.before)
        yield (
            f"max_waits: {job} may wait only {distance.most:g} after {where}, but its lag and "
            f"travel take at least {distance.least:g}."
        )
    for entry in times.entries:
        step, latest = entry.distance.after, entry.end + entry.distance.most
        if is_before(latest, begin := times.begins.item(step)):
            job, where = _named(instance, step)
            yield (
                f"max_waits: {job} may wait only until {dated(instance, latest)}, but cannot begin "
                f"at {where} before {dated(instance, begin)}."
            )


def _missed_ends(instance: Instance) -> Iterator[str]:
    times, steps = unhindered(instance), instance.steps
    for step, time, rule in instance.primitives.latest_ends:
        job = steps.job.item(step)
        if at_most(times.ends.item(step), time) and not _is_over(instance, job, time):
            continue
        causes, step = [], max(steps.of_job(job), key=times.ends.item)
        while distance := times.awaited[step]:
            step = distance.before
            if steps.job[step] != steps.job[distance.after]:
                causes.append(f"{instance.jobs[steps.job[step]]!r} ({distance.rule})")
        because = f", since it must wait for {listed(causes, 5)}" * bool(causes)
        yield (
            f"{rule}: job {instance.jobs[job]!r} must be complete by {dated(instance, time)}, but "
            "even with the machines to itself it needs until "
            f"{dated(instance, times.completion.item(job))}{because}."
        )


def _is_over(instance: Instance, job: int, time: float) -> bool:
    """Whether all of the job's steps must end by then, and cannot."""
    if at_most(unhindered(instance).completion.item(job), time):
        return False
    bound = {end.step for end in instance.primitives.latest_ends if end.time <= time}
    return bound.issuperset(instance.steps.of_job(job))
