"""The answer of `solve`, `sweep` and `front`."""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from dataclasses import fields as dataclass_fields
from enum import StrEnum
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import DTypeLike, NDArray

from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import check_format
from flowfront.shop.leeway import in_words, leeway, percent
from flowfront.shop.objectives import STANDARD
from flowfront.shop.pareto import Corner, decimals_apart
from flowfront.shop.schedule import Delays, Schedule, Sequences
from flowfront.shop.timetable import listed_operations
from flowfront.shop.wording import listed

FORMAT = 3  # a result is written in the oldest format that a reader would not misread
_ANY_SIZE = 1e300
_MOST_NAMED = 6
_TIMES = ("setup_start", "start", "end", "leave")
_EXTRAS = ("delays", "values", "variables", "operations")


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

    `makespan` and `tardiness` are always the schedule's. Under own objectives, `values` has those
    two by name. `variables` has the values of the variables that you added to the model.
    Under the rules of format 3, `operations` is the schedule and `sequences` a view of it.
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
    delays: Delays = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict, repr=False)
    operations: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _late_jobs: int | None = field(default=None, repr=False, compare=False)
    """Kept from the run for its closing table, as timing a large shop again takes a second."""

    @property
    def score(self) -> Corner:
        """The values of the two objectives, in their order."""
        return Corner(*(self.values.values() or (self.makespan, self.tardiness)))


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
    objectives: tuple[str, ...] = STANDARD
    """The names of the two objectives. A weight α is the first one's."""
    proved_by: str | None = None
    """Who proved it optimal or infeasible, such as "highs", "preprocessing" or "tree-search"."""
    solver_calls: tuple[dict[str, Any], ...] = ()
    """For each time that a MILP solver ran: the model's size, and the solver's own figures."""
    model: dict[str, Any] = field(default_factory=dict)
    """For a model from `build_model`: the names of the rows, bounds and variables added to it."""
    left_out: tuple[str, ...] = ()
    """What the shop's file holds that has no part in these schedules, and was not asked about."""
    history: tuple[tuple[float, float, float], ...] = ()
    """In a study: the seconds and both objectives of each point that improved the run's front."""

    @property
    def scores(self) -> fields.Floats:
        """A row for each point, with a column for each of `objectives`."""
        return np.array([point.score for point in self.points], float).reshape(-1, 2)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("a result's scores are always a new array")
        return np.asarray(self.scores, dtype)

    @property
    def _counts_changes(self) -> bool:
        """Whether it is the front of a steady replanning, which is not chosen from by weight."""
        return self.objectives[0] == "changes" and not self.model

    def score_texts(self) -> list[tuple[str, ...]]:
        """`scores` with three decimals, or as many as it takes to tell a column's values apart."""
        columns = self.scores.T.tolist()
        specs = [f"z.{decimals_apart(column)}f" for column in columns]
        if self._counts_changes:
            specs[0] = ".0f"
        return [tuple(map(format, row, specs)) for row in zip(*columns, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        """The content of a result file."""
        points = [
            {key: value for key, value in _set_fields(point).items() if value or key not in _EXTRAS}
            for point in self.points
        ]
        version = FORMAT if any(point.operations for point in self.points) else 2
        data = {"format": version, **_set_fields(self), "points": points}
        if not self.model:
            del data["model"]
        if self.objectives == STANDARD:
            del data["objectives"]
            if not any(point.delays or point.values or point.operations for point in self.points):
                data["format"] = 1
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
        keys = ("instance", "options", "statistics", "versions", "model")
        records: dict[str, Any] = {key: _record(key, data.get(key, {})) for key in keys}
        for key in ("methods", "notes", "left_out"):
            records[key] = tuple(map(str, fields.items(key, data.get(key, []))))
        calls, prover = (
            fields.items("solver_calls", data.get("solver_calls", [])),
            data.get("proved_by"),
        )
        corners = fields.items("lower_bound", data.get("lower_bound", []))
        names = fields.names("objectives", data.get("objectives") or STANDARD, 2, "their names")
        return cls(
            objectives=names,
            status=_status(data.get("status", "unknown")),
            method=fields.label("method", data.get("method", "unknown")),
            seconds=fields.number("seconds", data.get("seconds", 0)),
            points=tuple(_point(f"points[{i}]", point, names) for i, point in enumerate(points)),
            command=fields.label("command", data.get("command", "front")),
            lower_bound=tuple(_pair("lower_bound", corner) for corner in corners),
            history=tuple(map(_moment, fields.items("history", data.get("history", [])))),
            interrupted=data.get("interrupted") is True,
            proved_by=None if prover is None else fields.label("proved_by", prover),
            solver_calls=tuple(_record("solver_calls", call) for call in calls),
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
        limits = (self.options.get(key) for key in ("max_makespan", "max_tardiness", "limits"))
        is_bounded = any(limit not in (None, {}) for limit in limits) or self.model.get("bounds")
        unmet = "meets the bounds" if is_bounded else "keeps all the rules"
        claim = {
            Status.OPTIMAL: claims[0],
            Status.FEASIBLE: claims[1],
            Status.INFEASIBLE: f"proven that no schedule {unmet}",
            Status.UNKNOWN: "no schedule found, and none ruled out",
        }[self.status]
        methods = ", then ".join(self.methods) or self.method
        methods += ", unaided" * bool(self.options.get("unaided"))
        if self.proved_by and self.proved_by not in [m.replace(" ", "-") for m in self.methods]:
            methods += f"; proved by {self.proved_by}"
        stopped = ", interrupted" * self.interrupted
        return f"{self.status}: {claim} ({methods}; {self.seconds:.2f} s{stopped})"

    def caveats(self, shown: Iterable[str] = ()) -> list[str]:
        """What belongs beside the status: how the problem solved differs from the shop's file.

        `shown` are the headings of the file's columns that the reader can see beside the plan.
        """
        added = [*_names(self.model, "rows"), *_names(self.model, "bounds")]
        lines = [f"Under what was added to the model: {listed(added, _MOST_NAMED)}."] * bool(added)
        columns = tuple(f"column {heading!r} " for heading in shown)
        for lead, is_shown in (("Left out of the plan", False), ("Only shown, not used", True)):
            if texts := [text for text in self.left_out if text.startswith(columns) == is_shown]:
                lines.append(f"{lead}: {'; '.join(texts)}.")
        return lines

    def table(self) -> tuple[list[str], list[list[str]]]:
        """A header and one row of text for each point."""
        others = [name for name in STANDARD if name not in self.objectives]
        delayed = any(point.delays for point in self.points)
        header = ["point", *self.objectives, *others, *["delays"] * delayed]
        is_front = self.command == "front"
        header += ["best for α"] if is_front else ["α", "objective", "bound", "gap", "status"]
        rows = []
        for number, (point, texts) in enumerate(zip(self.points, self.score_texts(), strict=True)):
            row = [str(number + 1), *texts, *(_show(getattr(point, name)) for name in others)]
            row += [str(sum(map(len, point.delays)))] * delayed
            if not is_front:
                row += [_show(point.alpha, "g"), _show(point.objective), _show(point.bound)]
                row += [_show(point.gap, ".2%"), str(point.status or "")]
            elif point.alpha_range:
                row.append("{:.3f} to {:.3f}".format(*point.alpha_range))
            else:
                row.append("no weight" if point.supported is False else "")
            rows.append(row)
        if is_front and self._counts_changes:
            return header[:-1], [row[:-1] for row in rows]
        return header, rows

    def records(self) -> list[dict[str, Any]]:
        """One for each point, with its number and scores, as `pandas.DataFrame` takes them."""
        records = []
        for number, point in enumerate(self.points, 1):
            own: dict[str, Any] = {"point": number}
            own |= {"makespan": point.makespan, "tardiness": point.tardiness}
            if self.command == "front":
                least, most = point.alpha_range or (None, None)
                own |= {"supported": point.supported, "alpha_from": least, "alpha_to": most}
            else:
                own |= {key: getattr(point, key) for key in ("alpha", "objective", "bound", "gap")}
                own["status"] = point.status and str(point.status)
            for name, value in point.values.items():
                own["objective: " * (name in own) + name] = value
            records.append(own)
        return records

    def __repr__(self) -> str:
        return with_table(self, *self.table())

    def _repr_html_(self) -> str:
        def tags(tag: str, texts: list[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        header, rows = self.table()
        body = "".join(f"<tr>{tags('td', row)}</tr>" for row in rows)
        table = f"<table><thead><tr>{tags('th', header)}</tr></thead><tbody>{body}</tbody></table>"
        status = tags("p", [self.headline(), *self.caveats()])
        return status + table * bool(rows) + tags("p", list(self.notes))


def with_table(
    result: Result, header: list[str], rows: list[list[str]], notes: Sequence[str] = ()
) -> str:
    """A result as text, around this table of its points."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in (header, *rows) if rows]
    lines += [*notes, *filter(None, [leeway_in_words(result), _solver_in_words(result)])]
    return "\n".join([result.headline(), *result.caveats(), *lines, *result.notes])


def _solver_in_words(result: Result) -> str:
    """A MILP solver's own figures, which owe nothing to our bounds."""
    figures = (
        ("solver_bound", "bound {:.3f}"), ("solver_gap", "gap {:.2%}"), ("nodes", "nodes {:,}"),
        ("root_lp", "root LP {:.3f}"), ("variables", "variables {:,}"), ("rows", "rows {:,}"),
    )  # fmt: skip
    known = {k: v for k, v in result.statistics.items() if isinstance(v, int | float)}
    words = ", ".join(text.format(known[key]) for key, text in figures if key in known)
    return f"The solver's own: {words}." if result.solver_calls and words else ""


def leeway_in_words(result: Result) -> str:
    """For an unproven front, how much better it could be; empty if that is not known."""
    share = leeway([point.score for point in result.points], result.lower_bound)
    return "" if share is None or percent(share) == "100%" else in_words(share)


def _show(value: float | None, spec: str = "z.3f") -> str:
    return "" if value is None else format(value, spec)


def _set_fields(record: Point | Result) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [plain(item) for item in value]
        return str(value) if isinstance(value, Status) else value

    values = {f.name: getattr(record, f.name) for f in dataclass_fields(record) if f.compare}
    return {key: plain(value) for key, value in values.items() if value not in (None, ())}


def _record(where: str, value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where}: expected an object, got {brief(value)}")
    return value


def _names(record: dict[str, Any], key: str) -> list[str]:
    return list(map(str, names)) if isinstance(names := record.get(key), list) else []


def point_of(schedule: Schedule, **more: Any) -> Point:
    operations = listed_operations(schedule) if schedule.instance.lists_operations else []
    return Point(
        schedule.makespan, schedule.tardiness, schedule.sequences, delays=schedule.delays,
        operations=operations, _late_jobs=schedule.late_jobs, **more,
    )  # fmt: skip


def _status(value: object) -> Status:
    if value not in list(Status):
        raise unknown("status", value, map(str, Status))
    return Status(str(value))


def _pair(where: str, value: object) -> tuple[float, float]:
    first, second = fields.items(where, value, 2, "a pair")
    return _signed(where, first), _signed(where, second)


def _moment(value: object) -> tuple[float, float, float]:
    seconds, *score = fields.items("history", value, 3, "seconds and two objectives")
    return fields.number("history", seconds), *_pair("history", score)


def _signed(where: str, value: object) -> float:
    return fields.number(where, value, -_ANY_SIZE, _ANY_SIZE)


def _named_numbers(where: str, value: object) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: expected names with numbers, got {brief(value)}")
    return {str(name): _signed(f"{where}[{brief(name)}]", cell) for name, cell in value.items()}


def _optional_numbers(
    prefix: str, data: Mapping[str, Any], keys: tuple[str, ...]
) -> dict[str, Any]:
    given = [key for key in keys if data.get(key) is not None]
    return {key: _signed(prefix + key, data[key]) for key in given}


def _point(where: str, data: object, objectives: tuple[str, ...]) -> Point:
    if not isinstance(data, Mapping):
        raise InputError(f"{where}: expected an object, got {brief(data)}")
    for key in ("makespan", "tardiness", "sequences"):
        if data.get(key) is None:
            raise InputError(f"{where}.{key}: this key is required")
    keys = ("makespan", "tardiness", "alpha", "objective", "bound", "gap")
    interval = data.get("alpha_range")
    values = _named_numbers(f"{where}.values", data.get("values") or {})
    if (values or objectives != STANDARD) and set(values) != set(objectives):
        raise InputError(f"{where}.values: expected {' and '.join(map(repr, objectives))}")
    return Point(
        delays=parse_delays(f"{where}.delays", data.get("delays")),
        operations=parse_operations(f"{where}.operations", data.get("operations") or []),
        values={name: values[name] for name in objectives if values},
        variables=_named_numbers(f"{where}.variables", data.get("variables") or {}),
        sequences=parse_sequences(f"{where}.sequences", data["sequences"]),
        status=_status(data["status"]) if data.get("status") else None,
        supported=None if data.get("supported") is None else bool(data["supported"]),
        alpha_range=_pair(f"{where}.alpha_range", interval) if interval else None,
        **_optional_numbers(f"{where}.", data, keys),
    )


def parse_sequences(where: str, value: object) -> Sequences:
    """Check the shape `[stage][machine][job name]`. Whether it fits a shop is the checker's job."""

    def items(place: str, given: object) -> list[Any]:
        if not fields.is_list(given):
            raise InputError(
                f"{place}: expected a list, got {brief(given)}; sequences are job names three "
                "lists deep, as [stage][machine][job]"
            )
        return fields.items(place, given)

    return [
        [
            [
                normalize("NFC", job)
                if isinstance(job, str)
                else fields.label(f"{where}[{s}][{k}]", job)
                for job in items(f"{where}[{s}][{k}]", jobs)
            ]
            for k, jobs in enumerate(items(f"{where}[{s}]", stage))
        ]
        for s, stage in enumerate(items(where, value))
    ]


def parse_operations(where: str, value: object) -> list[dict[str, Any]]:
    """Check the shape of timed operations. Without `leave`, one leaves when it ends."""
    operations = []
    for i, row in enumerate(fields.items(where, value)):
        own, row = f"{where}[{i}]", _record(f"{where}[{i}]", row)
        row = {"leave": row.get("end"), **row}
        operations.append(
            {"job": fields.label(f"{own}.job", row.get("job"))}
            | {"step": fields.whole(f"{own}.step", row.get("step"), 1)}
            | {key: fields.label(f"{own}.{key}", row.get(key)) for key in ("stage", "machine")}
            | {key: _signed(f"{own}.{key}", row.get(key)) for key in _TIMES}
        )
    return operations


def parse_delays(where: str, value: object) -> Delays:
    """Check the shape `[stage]{job name: time}`, and give an empty list if no time is above 0."""
    delays = [
        {
            fields.label(f"{where}[{s}]", job): fields.number(f"{where}[{s}][{job!r}]", time)
            for job, time in _named_numbers(f"{where}[{s}]", stage).items()
            if time
        }
        for s, stage in enumerate(fields.items(where, [] if value is None else value))
    ]
    return delays if any(delays) else []
