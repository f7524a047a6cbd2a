"""The flag `--machines`: counts, stages by name, and columns that are alternatives."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_MACHINES

Machines = int | str | Iterable[int] | Mapping[str, int | str | Iterable[str]]
"""One count for all stages, one for each, or by stage name, also as text like "Cut=2,Sew=1".

In place of a count, a stage may list the columns of its machines: "Press=Press 1|Press 2".
"""


class Counts(NamedTuple):
    counts: int | tuple[int, ...] | None = None
    stages: tuple[str, ...] = ()
    alternatives: tuple[tuple[str, ...], ...] = ()  # for each named stage; mostly empty

    @classmethod
    def of(cls, by_stage: Mapping[str, int | tuple[str, ...]]) -> "Counts":
        listed = tuple(() if isinstance(own, int) else own for own in by_stage.values())
        counts = tuple(own if isinstance(own, int) else len(own) for own in by_stage.values())
        return cls(counts, tuple(by_stage), listed)

    def by_stage(self) -> dict[str, int | tuple[str, ...]]:
        """Empty unless the stages are named."""
        counts = self.counts if isinstance(self.counts, tuple) else ()
        return {
            s: own or n for s, own, n in zip(self.stages, self.alternatives, counts, strict=False)
        }

    def __str__(self) -> str:
        if not isinstance(self.counts, tuple):
            return str(self.counts or "")
        if not self.stages:
            return ",".join(map(str, self.counts))
        return ",".join(
            f"{escaped(stage)}={'|'.join(map(escaped, own)) or count}"
            for stage, count, own in zip(self.stages, self.counts, self.alternatives, strict=True)
        )

    def applied_to(self, instance: Instance) -> list[Any] | None:
        """The instance's machines in these numbers, or None if it has them."""
        counts = (
            (self.counts,) * instance.num_stages if isinstance(self.counts, int) else self.counts
        )
        if counts and self.stages:
            by_name = dict(zip(instance.stages, instance.machines, strict=True))
            for name in self.stages:
                if name not in by_name:
                    raise unknown("stage", name, by_name)
            counts = tuple((by_name | dict(zip(self.stages, counts, strict=True))).values())
        if counts in (None, (), instance.machines):
            return None
        checked = fields.items("machines", counts, instance.num_stages, "one per stage")
        return [_resized(instance, stage, count) for stage, count in enumerate(checked)]


def escaped(name: str) -> str:
    """A name as part of a flag's value."""
    return "".join("\\" * (c in "\\,=|") + c for c in name)


def split(text: str, mark: str) -> list[str]:
    """At each mark that no backslash comes before. The parts keep their backslashes."""
    parts, characters = [""], iter(text)
    for c in characters:
        if c == mark:
            parts.append("")
        else:
            parts[-1] += c + next(characters, "") if c == "\\" else c
    return parts


def unescaped(text: str) -> str:
    parts = (
        part.replace("\\,", ",").replace("\\=", "=").replace("\\|", "|")
        for part in text.split("\\\\")
    )
    return "\\".join(parts).strip()


def parse_machines(given: Machines | None) -> Counts:
    value: Any = _from_text(given) if isinstance(given, str) else given
    if value is None:
        return Counts()
    if not isinstance(value, Iterable):
        return Counts(_count(value))
    if not isinstance(value, Mapping):
        return Counts(tuple(map(_count, value)))
    listed = [
        tuple(map(unescaped, split(own, "|")) if isinstance(own, str) else map(str, own))
        if isinstance(own, Iterable)
        else ()
        for own in value.values()
    ]
    counts = (_count(len(own) or count) for own, count in zip(listed, value.values(), strict=True))
    return Counts(tuple(counts), tuple(map(str, value)), tuple(listed))


def _count(value: Any) -> int:
    return fields.whole("machines", value, 1, MAX_MACHINES)


def _from_text(text: str) -> Any:
    parts = [split(part, "=") for part in split(text, ",")]
    names = [unescaped("=".join(part[:-1])) for part in parts]
    values: list[Any] = [part[-1].strip() for part in parts]
    values = [int(v) if v.isdecimal() and len(v) < 20 else v for v in values]
    if not any(names) and all(isinstance(value, int) for value in values):
        return values if len(values) > 1 else values[0]
    are_lists = (isinstance(v, int) or ("|" in v and all(split(v, "|"))) for v in values)
    if not all(names) or len(set(names)) < len(names) or not all(are_lists):
        raise InputError(
            f"machines: expected 2, or 2,1,3, or Cut=2,Press=Press 1|Press 2; got {brief(text)}"
        )
    return dict(zip(names, values, strict=True))


def _resized(instance: Instance, stage: int, count: int) -> Any:
    """The stage's first machines, and as many more as needed that have what they all share."""
    listed = [machine.given() for machine in instance.listed_machines[stage]]
    steps = (step for step in instance.route_steps if step.stage == instance.stages[stage])
    by_machine = stage in instance.machine_times or any(isinstance(s.time, tuple) for s in steps)
    if by_machine and count != instance.machines[stage]:
        raise InputError(
            f"machines: jobs have times for each machine at {instance.stages[stage]!r}, so change "
            "their number in the file"
        )
    ends = {
        end - instance.first_machines[stage]
        for way in instance.rules.get("travel", ())
        for end in way
    }
    if count > instance.machines[stage] and not ends.isdisjoint(range(instance.machines[stage])):
        raise InputError(
            f"machines: further machines at {instance.stages[stage]!r} would have no travel times, "
            "so add them and their times in the file"
        )
    if not listed:
        return count
    shared = {
        key: value
        for key, value in listed[0].items()
        if key != "name" and all(np.array_equal(own.get(key, ""), value) for own in listed)
    }
    return (listed + [shared] * count)[:count]
