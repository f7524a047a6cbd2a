"""Validating schedules that come from outside, and scoring them with the evaluator."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from flowfront.shop.errors import InputError, brief
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import MEASURES, STANDARD
from flowfront.shop.past import Past, WholePlan
from flowfront.shop.result import Point, Result, parse_delays, parse_sequences
from flowfront.shop.schedule import Delays, Schedule, Sequences, time_orders


class Plan(NamedTuple):
    """A schedule as it comes from outside: not yet validated, and with no stated score."""

    sequences: Sequences
    delays: Delays | None = None


Subject = Point | Schedule | Plan | Sequences


@dataclass(frozen=True)
class Verdict:
    """One schedule's violations, and its timing if its sequences are valid."""

    violations: tuple[str, ...]
    schedule: Schedule | None

    @property
    def valid(self) -> bool:
        return not self.violations


@dataclass(frozen=True, repr=False)
class CheckReport:
    """A verdict for each schedule checked. True if there is one and all are valid."""

    verdicts: tuple[Verdict, ...]

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def violations(self) -> tuple[str, ...]:
        if not self.verdicts:
            return ("there is no schedule to check",)
        numbered = enumerate(self.verdicts, 1)
        return tuple(f"point {i}: {text}" for i, verdict in numbered for text in verdict.violations)

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        lines = []
        for number, verdict in enumerate(self.verdicts, 1):
            line = f"point {number}: {'valid' if verdict.valid else 'INVALID'}"
            if timed := verdict.schedule:
                line += f", makespan {timed.makespan:.6f}, tardiness {timed.tardiness:.6f}"
            details = (*verdict.violations, *(describe_delays(timed) if timed else ()))
            lines += [line, *(f"  {detail}" for detail in details)]
        return "\n".join(lines or self.violations)

    def to_dict(self) -> dict[str, Any]:
        points = [
            {
                "valid": verdict.valid,
                "makespan": verdict.schedule.makespan if verdict.schedule else None,
                "tardiness": verdict.schedule.tardiness if verdict.schedule else None,
                "violations": list(verdict.violations),
            }
            | ({"delays": timed.delays} if (timed := verdict.schedule) and timed.waits else {})
            for verdict in self.verdicts
        ]
        return {"valid": self.valid, "violations": list(self.violations), "points": points}


def describe_delays(schedule: Schedule) -> list[str]:
    shop = schedule.instance
    return [
        f"job {shop.jobs[job]!r} is delayed by {wait:.6g} at stage {shop.stages[stage]!r}"
        for (job, stage), wait in schedule.waits
    ]


def evaluate(instance: Instance, sequences: Subject, delays: Delays | None = None) -> Schedule:
    """Time a schedule that must be valid. `delays` replace those that it has."""
    plan = _plan(sequences)
    verdict = _judge(instance, plan if delays is None else plan._replace(delays=delays), {})
    if verdict.schedule is None:
        more = len(verdict.violations) - 1
        raise InputError(
            f"invalid schedule: {verdict.violations[0]}" + f" (+{more} more)" * (more > 0)
        )
    return verdict.schedule


def check_schedules(instance: Instance, schedules: Result | Past | Subject) -> CheckReport:
    """Name each violation, including a stated value that the evaluator does not confirm."""
    if isinstance(schedules, Past):
        verdict = _judge_replanned(schedules, schedules.open_sequences(by_time=False))
        clashes = (
            f"job {row.job!r} cannot have run at stage {instance.stages[row.place[0]]!r} as stated"
            for row in schedules.corrected
        )
        return CheckReport((Verdict((*clashes, *verdict.violations), verdict.schedule),))
    if isinstance(schedules, WholePlan):
        past = schedules.past.on(instance)
        begun = {(done.row.job, done.row.place[0]) for done in past.started}
        rest = [
            [[job for job in jobs if (job, stage) not in begun] for jobs in machines]
            for stage, machines in enumerate(schedules.sequences)
        ]
        return CheckReport((_judge_replanned(past, rest),))
    if not isinstance(schedules, Result):
        return CheckReport((_judge(instance, schedules, {}),))
    recorded = schedules.options.get("objectives")
    pairs = zip(schedules.objectives, recorded if isinstance(recorded, list) else (), strict=False)
    measures = {name: key for name, key in pairs if isinstance(key, str) and key in MEASURES}
    return CheckReport(tuple(_judge(instance, point, measures) for point in schedules.points))


def as_solved(instance: Instance, result: Result) -> Instance:
    """The shop under the learning rate that the result was solved with, if it overrode one."""
    rate = result.options.get("learning_rate")
    return instance if rate is None else instance.replace(learning_rate=rate)


def _plan(subject: Subject) -> Plan:
    if isinstance(subject, Point | Schedule | Plan):
        return Plan(subject.sequences, subject.delays)
    return Plan(subject)


def _judge(instance: Instance, subject: Subject, measures: Mapping[str, str]) -> Verdict:
    """`measures` names the ready-made objective behind each of a point's own values."""
    plan = _plan(subject)
    sequences = parse_sequences("sequences", plan.sequences)
    delays = parse_delays("delays", plan.delays)
    index = {name: j for j, name in enumerate(instance.jobs)}
    if violations := (*_violations(instance, sequences), *_stray_delays(instance, delays, index)):
        return Verdict(violations, None)
    schedule = time_orders(
        instance,
        [[[index[name] for name in jobs] for jobs in stage] for stage in sequences],
        {(index[name], s): wait for s, stage in enumerate(delays) for name, wait in stage.items()},
    )
    claims = []
    if isinstance(subject, Point):
        claims = [(key, getattr(subject, key), key) for key in STANDARD]
        claims += [(n, value, measures[n]) for n, value in subject.values.items() if n in measures]
    false_claims = (
        f"{name} is stated as {stated:.6f} but is {actual:.6f}"
        for name, stated, key in claims
        if not math.isclose(stated, actual := MEASURES[key](schedule), rel_tol=1e-9, abs_tol=1e-6)
    )
    return Verdict(tuple(dict.fromkeys(false_claims)), schedule)


def _judge_replanned(past: Past, sequences: Sequences) -> Verdict:
    """`sequences` are those of the operations that have not started."""
    if past.remainder is None:
        stray = [name for stage in sequences for jobs in stage for name in jobs]
        return Verdict(tuple(f"unknown job {brief(name)}" for name in stray), past.joined(None))
    verdict = _judge(past.remainder, sequences, {})
    return Verdict(verdict.violations, verdict.schedule and past.joined(verdict.schedule))


def _stray_delays(instance: Instance, delays: Delays, index: Mapping[str, int]) -> Iterator[str]:
    if delays and len(delays) != instance.num_stages:
        yield f"the delays are for {len(delays)} stages but the shop has {instance.num_stages}"
        return
    for s, stage in enumerate(delays):
        for name in stage:
            if name not in index or not instance.visits[index[name], s]:
                where = f"stage {instance.stages[s]!r}"
                yield f"job {brief(name)} has a delay but no operation at {where}"


def _violations(instance: Instance, sequences: Sequences) -> Iterator[str]:
    if len(sequences) != instance.num_stages:
        yield f"the schedule has {len(sequences)} stages but the shop has {instance.num_stages}"
        return
    for s, (stage, machines) in enumerate(zip(instance.stages, sequences, strict=True)):
        where = f"stage {stage!r}"
        if len(machines) > instance.machines[s]:
            yield f"{where} lists {len(machines)} machines but has {instance.machines[s]}"
        seen = Counter(name for jobs in machines for name in jobs)
        for name, visits in zip(instance.jobs, instance.visits[:, s].tolist(), strict=True):
            count = seen.pop(name, 0)
            if visits and count == 0:
                yield f"job {name!r} is missing at {where}"
            elif not visits and count:
                yield f"job {name!r} is scheduled at {where}, which it skips"
            elif count > 1:
                yield f"job {name!r} appears {count} times at {where}"
        for name in seen:
            yield f"unknown job {brief(name)} at {where}"
        if instance.additions:
            yield from _not_allowed(instance, s, machines)


def _not_allowed(instance: Instance, stage: int, machines: list[list[str]]) -> Iterator[str]:
    index = {name: j for j, name in enumerate(instance.jobs) if instance.visits[j, stage]}
    named = zip(instance.stations[stage], instance.machine_names[stage], machines, strict=False)
    for station, machine, names in named:
        where = f"machine {machine!r} of stage {instance.stages[stage]!r}"
        for before, name in pairwise([None, *names]):
            if name in index and math.isnan(station.processing[index[name]]):
                yield f"job {name!r} cannot use {where}"
            elif name in index and before is None and station.setup(-1, index[name]) == math.inf:
                yield f"job {name!r} is forbidden to come first on {where}"
            elif (
                name in index
                and before in index
                and station.setup(index[before], index[name]) == math.inf
            ):
                yield f"job {name!r} is forbidden to follow {before!r} on {where}"
