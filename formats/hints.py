"""What a user says about a file that the file itself leaves open."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, time, timedelta
from typing import Any

from flowfront.formats.machine_counts import Counts, escaped, parse_machines, split, unescaped
from flowfront.formats.priorities import Weights, parse_priorities, with_priorities
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.parsing import parse_start
from flowfront.shop.rules import LISTINGS, TERMS
from flowfront.shop.shifts import SECONDS_PER_UNIT
from flowfront.shop.zones import date_text, has_zone

Roles = str | Mapping[str, str | Iterable[str]]
"""Headings or sheets by role, also as text like "job=Auftrag,due=Ship Date"."""
Pairs = tuple[tuple[str, str], ...]

JOB_TERMS = {term.name: term for term in TERMS if term.per == "job"}
PLANT_TERMS = {term.name: term for term in TERMS if term.per in ("stage", "step")}
ATTRIBUTE_ROLES = ("takes", "never", "up to", "at least")  # each before a heading of the jobs
COLUMN_ROLES = (
    *("job", "due", "release", "weight", "family", "quantity", "time", "setup", "lag"),
    *("stage", "machine", "sequence", "machines", "speed", "from", "to", "changeover"),
    *("unit", "empty", "priority", *JOB_TERMS, *PLANT_TERMS, *ATTRIBUTE_ROLES),
)
RULE_SHEETS = ("rules", *(listing.key for listing in LISTINGS))
SHEET_ROLES = ("jobs", "stages", "machines", "setups", "shifts", "closed", "settings", *RULE_SHEETS)
_REPEATABLE = {"time", "setup", "lag", "unit", "empty", "setups", "shifts", "closed"}
_REPEATABLE |= {*PLANT_TERMS, *ATTRIBUTE_ROLES, *RULE_SHEETS}
RULE_ROLE = re.compile(rf"(?is)({'|'.join(PLANT_TERMS)})(?: (after|before|at)(?: (.+))?)?")
_OF_AN_ATTRIBUTE = re.compile(rf"(?i)({'|'.join(ATTRIBUTE_ROLES)}) (.+)")
_FOR_A_STAGE = re.compile(r"(setup|lag|setups) (?:at|after) (.+)", re.IGNORECASE)
_UNITS = {
    **{name: name for name in SECONDS_PER_UNIT},
    **{name[:-1]: name for name in SECONDS_PER_UNIT},
    **{"s": "seconds", "sec": "seconds", "secs": "seconds", "min": "minutes", "mins": "minutes"},
    **{"h": "hours", "hr": "hours", "hrs": "hours", "d": "days"},
}
_CHOICES = {
    "date_order": {"dmy": "dmy", "day-first": "dmy", "mdy": "mdy", "month-first": "mdy"},
    "decimal": {".": "point", "point": "point", ",": "comma", "comma": "comma"},
    **{
        key: {name: name for name in names.split()}
        for key, names in {
            "hidden": "keep skip",
            "totals": "keep skip",
            "short_rows": "pad",
            "blank_times": "skip zero",
            "near_names": "same distinct",
            "last_day": "closed open",
            "jobs_in": "rows columns",
            "clock": "h:mm m:ss",
            "date_numbers": "times ymd dmy mdy serial unix",
        }.items()
    },
}


def unit_named(text: object) -> str | None:
    return _UNITS.get(str(text).strip().lower().rstrip("."))


def role_and_stage(role: str) -> tuple[str, str]:
    """A role may name its stage, as in "lag after Paint", or a column, as in "takes Colour"."""
    if rule := RULE_ROLE.fullmatch(role):
        return rule[1].lower(), rule[3] or ""
    found = _FOR_A_STAGE.fullmatch(role) or _OF_AN_ATTRIBUTE.fullmatch(role)
    return (found[1].lower(), found[2]) if found else (role.lower(), "")


@dataclass(frozen=True)
class Hints:
    """The reading flags. docs/reading.md explains them."""

    format: str | None = None
    instance: str | None = None
    encoding: str | None = None
    sheets: Pairs = ()
    jobs_in: str | None = None
    columns: Pairs = ()
    ignore: tuple[str, ...] = ()
    hidden: str | None = None
    totals: str | None = None
    machines: Counts = field(default_factory=Counts)
    start: datetime | None = None
    time_unit: str | None = None
    due_time: str | None = None
    date_order: str | None = None
    date_numbers: str | None = None
    decimal: str | None = None
    clock: str | None = None
    short_rows: str | None = None
    blank_times: str | None = None
    near_names: str | None = None
    last_day: str | None = None
    priorities: Weights = ()

    @classmethod
    def parse(cls, **given: Any) -> "Hints":
        """From keywords of `read`. None stands for one that is not given."""
        return cls(**{key: _parsed(key, v) for key, v in given.items() if v is not None})

    def answered(self, flags: Mapping[str, Any]) -> "Hints":
        """With further flags. Lists grow, and the new word on a heading replaces the old."""
        new = {key: _parsed(key, value) for key, value in flags.items() if value is not None}
        told = {
            *new.get("ignore", ()),
            *(name for _, name in new.get("columns", ()) + new.get("sheets", ())),
        }
        for key in ("columns", "sheets"):
            single = {role for role, _ in new.get(key, ()) if not _is_repeatable(role)}
            kept = [p for p in getattr(self, key) if p[1] not in told and p[0] not in single]
            new[key] = (*kept, *new.get(key, ()))
        new["ignore"] = (
            *(name for name in self.ignore if name not in told),
            *new.get("ignore", ()),
        )
        return replace(self, **new)

    def flags(self) -> dict[str, str]:
        """Those that are given, as text that `parse` reads back."""
        texts = {key: str(getattr(self, key) or "") for key in KEYWORDS}
        for key in ("columns", "sheets"):
            texts[key] = ",".join("=".join(map(escaped, pair)) for pair in getattr(self, key))
        texts["ignore"] = ",".join(map(escaped, self.ignore))
        texts["priorities"] = ",".join(f"{escaped(name)}={w:.15g}" for name, w in self.priorities)
        if self.start:
            exact = self.start.second or self.start.microsecond
            texts["start"] = date_text(self.start, timespec="auto" if exact else "minutes")
        return {key: text for key, text in texts.items() if text}

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "")

    @property
    def due_offset(self) -> timedelta:
        """From midnight to when a job is due on its day."""
        hours, minutes = (self.due_time or "0:00").replace("end", "24:00").split(":")
        return timedelta(hours=int(hours), minutes=int(minutes))

    def applied_to(self, instance: Instance) -> Instance:
        """The instance with the hints that override what a file says."""
        changes: dict[str, Any] = {"start": self.start, "time_unit": self.time_unit}
        changes = {k: new for k, new in changes.items() if new not in (None, getattr(instance, k))}
        if has_zone(self.start):  # it may equal the shop's own, and still add the zone
            changes["start"] = self.start
        if machines := self.machines.applied_to(instance):
            changes["machines"] = machines
        if self.priorities:
            changes["weights"] = with_priorities(instance, self.priorities, self.columns)
        return instance.replace(**changes) if changes else instance


KEYWORDS = tuple(own.name for own in fields(Hints))


def _is_repeatable(role: str) -> bool:
    return role_and_stage(role)[0] in _REPEATABLE and not _FOR_A_STAGE.fullmatch(role)


def _parsed(key: str, value: Any) -> Any:
    if key in _CHOICES:
        if not isinstance(value, str) or value not in _CHOICES[key]:
            raise unknown(key.replace("_", " "), value, _CHOICES[key])
        return _CHOICES[key][value]
    match key:
        case "machines":
            return parse_machines(value)
        case "start":
            return parse_start(value)
        case "time_unit" if not unit_named(value):
            raise unknown("time unit", value, SECONDS_PER_UNIT)
        case "time_unit":
            return unit_named(value)
        case "columns" | "sheets":
            return _roles(key, value, COLUMN_ROLES if key == "columns" else SHEET_ROLES)
        case "ignore":
            return _names(key, value, ",")
        case "priorities":
            return parse_priorities(value)
        case "due_time":
            return _due_time(value)
        case "format" | "encoding" | "instance":
            return str(value)
    raise unknown("reading option", key, KEYWORDS)


def _names(key: str, value: Any, mark: str) -> tuple[str, ...]:
    if isinstance(value, str):
        return tuple(filter(None, map(unescaped, split(value, mark))))
    if not isinstance(value, Iterable):
        raise InputError(f"{key}: expected names, got {brief(value)}")
    return tuple(map(str, value))


def _roles(key: str, value: Any, known: tuple[str, ...]) -> Pairs:
    if isinstance(value, str):
        parts = [split(part, "=") for part in split(value, ",") if part.strip()]
        items = [(unescaped(part[0]), _names(key, "=".join(part[1:]), "|")) for part in parts]
    elif isinstance(value, Mapping):
        items = [
            (str(role), _names(key, [own] if isinstance(own, str | int) else own, ""))
            for role, own in value.items()
        ]
    else:
        items = [("", ())]
    for role, names in items:
        if not names:
            raise InputError(f"{key}: expected {known[0]}=NAME and the like, got {brief(value)}")
        if role_and_stage(role)[0] not in known:
            raise InputError(f"{key}: {unknown('role', role, known)}")
    return tuple(
        (role if role_and_stage(role)[1] else role.lower(), name)
        for role, names in items
        for name in names
    )


def _due_time(value: Any) -> str:
    text = f"{value:%H:%M}" if isinstance(value, time) else str(value).strip().lower()
    if not re.fullmatch(r"end|24:00|([01]?[0-9]|2[0-3]):[0-5][0-9]", text):
        raise InputError(f"due time: expected a time like 17:00, or end; got {brief(value)}")
    return text
