"""The answer of `solve`, `sweep` and `front`."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from dataclasses import fields as dataclass_fields
from enum import StrEnum
from typing import Any
from unicodedata import normalize

from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import check_format
from flowfront.shop.schedule import Sequences

FORMAT = 1
_ANY_SIZE = 1e300


class Status(StrEnum):
    OPTIMAL = "optimal"
    """Proven best; for a front, proven complete."""
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    """Proven to have no schedule within the bounds."""
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Point:
    """One schedule with its scores.

    `solve` and `sweep` fill `alpha` to `status`. `front` fills `supported`, which tells whether a
    weighted sum prefers this point to the front's others, and `alpha_range`, at which weights.
    """

    makespan: float
    tardiness: float
    sequences: Sequences = field(repr=False)
    alpha: float | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    status: Status | None = None
    supported: bool | None = None
    alpha_range: tuple[float, float] | None = None


@dataclass(frozen=True, repr=False)
class Result:
    """Schedules, what is proven about them, and what a rerun needs."""

    status: Status
    method: str
    seconds: float
    points: tuple[Point, ...]
    command: str = "front"
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    lower_bound: tuple[tuple[float, float], ...] = ()
    """For an unproven front: every schedule is no better than one of these pairs."""
    methods: tuple[str, ...] = ()
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    instance: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    statistics: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The content of a result file."""
        points = [_set_fields(point) for point in self.points]
        data = {"format": FORMAT, **_set_fields(self), "points": points}
        if self.command == "solve":
            data |= {"objective": self.objective, "bound": self.bound, "gap": self.gap}
        return data

    @classmethod
    def from_dict(cls, data: object) -> "Result":
        """Build from the content of a result file. Keys added by other tools are ignored."""
        if not isinstance(data, Mapping) or "points" not in data:
            raise InputError("points: a result file needs this key")
        check_format(data.get("format", FORMAT), FORMAT)
        points = fields.items("points", data["points"])
        records = {
            key: data.get(key, {}) for key in ("instance", "options", "statistics", "versions")
        }
        for key, record in records.items():
            if not isinstance(record, dict):
                raise InputError(f"{key}: expected an object, got {brief(record)}")
        corners = fields.items("lower_bound", data.get("lower_bound", []))
        return cls(
            status=_status(data.get("status", "unknown")),
            method=fields.label("method", data.get("method", "unknown")),
            seconds=fields.number("seconds", data.get("seconds", 0)),
            points=tuple(_point(f"points[{i}]", point) for i, point in enumerate(points)),
            command=fields.label("command", data.get("command", "front")),
            lower_bound=tuple(_pair("lower_bound", corner) for corner in corners),
            methods=tuple(map(str, fields.items("methods", data.get("methods", [])))),
            interrupted=data.get("interrupted") is True,
            notes=tuple(map(str, fields.items("notes", data.get("notes", [])))),
            **_optional_numbers("", data, ("objective", "bound", "gap")),
            **records,
        )

    def headline(self) -> str:
        """One sentence: what was found, by which methods, and whether it is proven."""
        if self.command == "front":
            found = f"{len(self.points)} point{'s' * (len(self.points) != 1)}"
            claims = (f"{found}, proven complete", f"{found}, best known, not proven complete")
        else:
            claims = ("proven optimal", "best known, not proven optimal")
        claim = {
            Status.OPTIMAL: claims[0],
            Status.FEASIBLE: claims[1],
            Status.INFEASIBLE: "proven that no schedule meets the bounds",
            Status.UNKNOWN: "no schedule found, and none ruled out",
        }[self.status]
        methods = ", then ".join(self.methods) or self.method
        stopped = ", interrupted" * self.interrupted
        return f"{self.status}: {claim} ({methods}; {self.seconds:.2f} s{stopped})"

    def table(self) -> tuple[list[str], list[list[str]]]:
        """A header and one row of text for each point."""
        header = ["point", "makespan", "tardiness"]
        is_front = self.command == "front"
        header += ["best for α"] if is_front else ["α", "objective", "bound", "gap", "status"]
        rows = []
        for number, point in enumerate(self.points, 1):
            row = [str(number), f"{point.makespan:.3f}", f"{point.tardiness:.3f}"]
            if not is_front:
                row += [_show(point.alpha, "g"), _show(point.objective), _show(point.bound)]
                row += [_show(point.gap, ".2%"), str(point.status or "")]
            elif point.alpha_range:
                row.append("{:.3f} to {:.3f}".format(*point.alpha_range))
            else:
                row.append("no weight" if point.supported is False else "")
            rows.append(row)
        return header, rows

    def __repr__(self) -> str:
        header, rows = self.table()
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in (header, *rows) if rows]
        return "\n".join([self.headline(), *lines, *self.notes])

    def _repr_html_(self) -> str:
        def tags(tag: str, texts: list[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        header, rows = self.table()
        body = "".join(f"<tr>{tags('td', row)}</tr>" for row in rows)
        table = f"<table><thead><tr>{tags('th', header)}</tr></thead><tbody>{body}</tbody></table>"
        return tags("p", [self.headline()]) + table * bool(rows) + tags("p", list(self.notes))


def _show(value: float | None, spec: str = ".3f") -> str:
    return "" if value is None else format(value, spec)


def _set_fields(record: Point | Result) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [plain(item) for item in value]
        return str(value) if isinstance(value, Status) else value

    values = {f.name: getattr(record, f.name) for f in dataclass_fields(record)}
    return {key: plain(value) for key, value in values.items() if value not in (None, ())}


def _status(value: object) -> Status:
    if value not in list(Status):
        raise unknown("status", value, map(str, Status))
    return Status(str(value))


def _pair(where: str, value: object) -> tuple[float, float]:
    first, second = fields.items(where, value, 2, "a pair")
    return fields.number(where, first, 0, _ANY_SIZE), fields.number(where, second, 0, _ANY_SIZE)


def _optional_numbers(
    prefix: str, data: Mapping[str, Any], keys: tuple[str, ...]
) -> dict[str, Any]:
    given = [key for key in keys if data.get(key) is not None]
    return {key: fields.number(prefix + key, data[key], -_ANY_SIZE, _ANY_SIZE) for key in given}


def _point(where: str, data: object) -> Point:
    if not isinstance(data, Mapping):
        raise InputError(f"{where}: expected an object, got {brief(data)}")
    for key in ("makespan", "tardiness", "sequences"):
        if data.get(key) is None:
            raise InputError(f"{where}.{key}: this key is required")
    keys = ("makespan", "tardiness", "alpha", "objective", "bound", "gap")
    interval = data.get("alpha_range")
    return Point(
        sequences=parse_sequences(f"{where}.sequences", data["sequences"]),
        status=_status(data["status"]) if data.get("status") else None,
        supported=None if data.get("supported") is None else bool(data["supported"]),
        alpha_range=_pair(f"{where}.alpha_range", interval) if interval else None,
        **_optional_numbers(f"{where}.", data, keys),
    )


def parse_sequences(where: str, value: object) -> Sequences:
    """Check the shape `[stage][machine][job name]`. Whether it fits a shop is the checker's job."""
    return [
        [
            [
                normalize("NFC", job)
                if isinstance(job, str)
                else fields.label(f"{where}[{s}][{k}]", job)
                for job in fields.items(f"{where}[{s}][{k}]", jobs)
            ]
            for k, jobs in enumerate(fields.items(f"{where}[{s}]", stage))
        ]
        for s, stage in enumerate(fields.items(where, value))
    ]
