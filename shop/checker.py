"""Validating schedules that come from outside, and scoring them with the evaluator."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from flowfront.shop.errors import InputError, brief
from flowfront.shop.instance import Instance
from flowfront.shop.result import Point, Result, parse_sequences
from flowfront.shop.schedule import Schedule, Sequences, time_orders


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
            lines += [line, *(f"  {violation}" for violation in verdict.violations)]
        return "\n".join(lines or self.violations)

    def to_dict(self) -> dict[str, Any]:
        points = [
            {
                "valid": verdict.valid,
                "makespan": verdict.schedule.makespan if verdict.schedule else None,
                "tardiness": verdict.schedule.tardiness if verdict.schedule else None,
                "violations": list(verdict.violations),
            }
            for verdict in self.verdicts
        ]
        return {"valid": self.valid, "violations": list(self.violations), "points": points}


def evaluate(instance: Instance, sequences: Point | Sequences) -> Schedule:
    """Time a point, or `[stage][machine]` lists of job names. Invalid ones raise `InputError`."""
    verdict = _judge(instance, sequences.sequences if isinstance(sequences, Point) else sequences)
    if verdict.schedule is None:
        more = len(verdict.violations) - 1
        raise InputError(
            f"invalid schedule: {verdict.violations[0]}" + f" (+{more} more)" * (more > 0)
        )
    return verdict.schedule


def check_schedules(instance: Instance, schedules: Result | Point | Sequences) -> CheckReport:
    """Name each violation, including a stated makespan or tardiness that is not true."""
    subjects = schedules.points if isinstance(schedules, Result) else (schedules,)
    return CheckReport(tuple(_judge(instance, subject) for subject in subjects))


def as_solved(instance: Instance, result: Result) -> Instance:
    """The shop under the learning rate that the result was solved with, if it overrode one."""
    rate = result.options.get("learning_rate")
    return instance if rate is None else instance.replace(learning_rate=rate)


def _judge(instance: Instance, subject: Point | Sequences) -> Verdict:
    raw = subject.sequences if isinstance(subject, Point) else subject
    sequences = parse_sequences("sequences", raw)
    if violations := tuple(_violations(instance, sequences)):
        return Verdict(violations, None)
    index = {name: j for j, name in enumerate(instance.jobs)}
    schedule = time_orders(
        instance, [[[index[name] for name in jobs] for jobs in stage] for stage in sequences]
    )
    false_claims = []
    for key in ("makespan", "tardiness") if isinstance(subject, Point) else ():
        stated, actual = getattr(subject, key), getattr(schedule, key)
        if not math.isclose(stated, actual, rel_tol=1e-9, abs_tol=1e-6):
            false_claims.append(f"{key} is stated as {stated:.6f} but is {actual:.6f}")
    return Verdict(tuple(false_claims), schedule)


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
