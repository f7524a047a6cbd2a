"""What a user says about a file that the file itself leaves open."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_MACHINES
from flowfront.shop.parsing import parse_start
from flowfront.shop.shifts import SECONDS_PER_UNIT

Machines = int | str | Iterable[int] | Mapping[str, int]
"""One count for all stages, one for each, counts by stage name, or text like "Cut=2,Sew=1"."""

_UNITS = {
    **{name: name for name in SECONDS_PER_UNIT},
    **{name[:-1]: name for name in SECONDS_PER_UNIT},
    **{"s": "seconds", "sec": "seconds", "secs": "seconds", "min": "minutes", "mins": "minutes"},
    **{"h": "hours", "hr": "hours", "hrs": "hours", "d": "days"},
}
_DATE_ORDERS = {"dmy": "dmy", "day-first": "dmy", "mdy": "mdy", "month-first": "mdy"}
_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ","}


def unit_named(text: object) -> str | None:
    return _UNITS.get(str(text).strip().lower().rstrip("."))


@dataclass(frozen=True)
class Hints:
    format: str | None = None
    encoding: str | None = None
    machines: int | tuple[int, ...] | None = None
    stage_names: tuple[str, ...] = ()
    start: datetime | None = None
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None

    @classmethod
    def parse(
        cls, format: str | None, encoding: str | None, machines: Machines | None,
        start: datetime | str | None, time_unit: str | None, date_order: str | None,
        decimal: str | None,
    ) -> "Hints":  # fmt: skip
        for kind, value, known in (
            ("date order", date_order, _DATE_ORDERS),
            ("decimal", decimal, _DECIMALS),
        ):
            if value is not None and value not in known:
                raise unknown(kind, value, known)
        if time_unit is not None and not unit_named(time_unit):
            raise unknown("time unit", time_unit, SECONDS_PER_UNIT)
        return cls(
            format, encoding, *parse_machines(machines), parse_start(start), unit_named(time_unit),
            _DATE_ORDERS.get(date_order or ""), _DECIMALS.get(decimal or ""),
        )  # fmt: skip

    @classmethod
    def for_dates(cls, date_order: str | None) -> "Hints":
        return cls.parse(None, None, None, None, None, date_order, None)

    def applied_to(self, instance: Instance) -> Instance:
        """The instance with the hints that override what a file says."""
        changes: dict[str, Any] = {"start": self.start, "time_unit": self.time_unit}
        if isinstance(self.machines, int):
            changes["machines"] = (self.machines,) * instance.num_stages
        elif self.machines and self.stage_names:
            counts = dict(zip(instance.stages, instance.machines, strict=True))
            for name in self.stage_names:
                if name not in counts:
                    raise unknown("stage", name, counts)
            counts |= zip(self.stage_names, self.machines, strict=True)
            changes["machines"] = tuple(counts.values())
        elif self.machines:
            fields.items("machines", self.machines, instance.num_stages, "one per stage")
            changes["machines"] = self.machines
        changes = {
            key: new for key, new in changes.items() if new not in (None, getattr(instance, key))
        }
        if "machines" in changes:
            changes["machines"] = [
                _resized(instance, stage, count) for stage, count in enumerate(changes["machines"])
            ]
        return instance.replace(**changes) if changes else instance


def _resized(instance: Instance, stage: int, count: int) -> Any:
    """The stage's first machines, and as many more as needed that have what they all share."""
    listed = [machine.given() for machine in instance.listed_machines[stage]]
    if stage in instance.machine_times and count != instance.machines[stage]:
        raise InputError(
            f"machines: jobs have times for each machine at {instance.stages[stage]!r}, so change "
            "their number in the file"
        )
    if not listed:
        return count
    shared = {
        key: value
        for key, value in listed[0].items()
        if key != "name" and all(np.array_equal(own.get(key, ""), value) for own in listed)
    }
    return (listed + [shared] * count)[:count]


def parse_machines(given: Machines | None) -> tuple[int | tuple[int, ...] | None, tuple[str, ...]]:
    """The counts, and the stages' names if they were given."""
    value: Any = given
    if isinstance(value, str):
        parts = [part.rpartition("=") for part in value.split(",")]
        named = {name.strip() for name, _, _ in parts}
        if not all(count.strip().isdecimal() and len(count) < 20 for _, _, count in parts) or (
            named != {""} and ("" in named or len(named) < len(parts))
        ):
            raise InputError(f"machines: expected 2, or 2,1,3, or Cut=2,Sew=1; got {brief(value)}")
        value = [int(count) for _, _, count in parts]
        if named != {""}:
            value = {name.strip(): count for (name, _, _), count in zip(parts, value, strict=True)}
        elif len(value) == 1:
            value = value[0]
    if value is None:
        return None, ()
    if not isinstance(value, Iterable):
        return fields.whole("machines", value, 1, MAX_MACHINES), ()
    counts = value.values() if isinstance(value, Mapping) else value
    checked = tuple(fields.whole("machines", count, 1, MAX_MACHINES) for count in counts)
    return checked, tuple(map(str, value)) if isinstance(value, Mapping) else ()
