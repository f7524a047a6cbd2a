"""A column of someone's table: its heading, a cell for each job, and what kind of values it has."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet, Unusable, as_text, is_dash, words
from flowfront.formats.books.units import Measure, measure_of
from flowfront.formats.books.values import looks_dated, looks_timed, roughly
from flowfront.formats.layout.headings import (
    DETAIL_PREFIX,
    JOB_FIELDS,
    STAGE_PREFIX,
    field_of,
    split_unit,
)
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats

NUMBERS, DATES, TEXT, EMPTY = "numbers", "dates", "text", "empty"


@dataclass(eq=False)
class Column:
    sheet: Sheet
    header: int
    index: int
    heading: str
    rows: list[int | None]  # for each job; None where another sheet has no row for it
    group: str = ""  # the heading above its own, or its sheet's name
    label: str = ""  # what flags call it: its heading, unless that is blank or used twice
    is_extra: bool = False  # from a sheet that the table of jobs can do without

    def __post_init__(self) -> None:
        self.label = self.label or self.heading or self.sheet.line(self.index)

    def at(self, rows: list[int | None]) -> "Column":
        return replace(self, rows=rows)

    @cached_property
    def values(self) -> list[Any]:
        return [None if row is None else self.sheet.value(row, self.index) for row in self.rows]

    @cached_property
    def texts(self) -> list[str]:
        return list(map(as_text, self.values))

    @cached_property
    def given(self) -> list[Any]:
        return [value for value in self.values if not is_dash(value)]

    def filled(self) -> list[tuple[int, int]]:
        """Each job that has a value here, with its row."""
        cells = enumerate(zip(self.rows, self.values, strict=True))
        return [(job, row) for job, (row, value) in cells if row is not None and not is_dash(value)]

    @cached_property
    def numbers(self) -> Floats:
        """Good enough as evidence; NaN for anything else."""
        return np.array(list(map(roughly, self.values)), float)

    @cached_property
    def kind(self) -> str:
        if not self.given:
            return NUMBERS if any(self.values) else EMPTY  # dashes: no job visits this stage
        count = Counter(
            DATES if looks_dated(value) else NUMBERS if looks_timed(value) else TEXT
            for value in self.given[:1000]
        )
        return max((NUMBERS, DATES, TEXT), key=count.__getitem__)

    @property
    def has_digits(self) -> bool:
        return any(isinstance(v, Unusable) or re.search(r"\d", as_text(v)) for v in self.given)

    @cached_property
    def field(self) -> str | None:
        """The role that its heading has in our own sheets."""
        if words(split_unit(self.heading)[0]) == "index" and self.kind == NUMBERS:
            is_key = len(set(self.numbers)) == len(self.rows) and not (self.numbers % 1).any()
            if self.measure.unit or not is_key:  # it is no row's number, and may be a stage
                return None
        return field_of(self.heading, JOB_FIELDS)

    @property
    def spellings(self) -> tuple[str, ...]:
        """What a flag may call it."""
        return (self.label, self.measure.bare) if self.label == self.heading else (self.label,)

    @property
    def is_own(self) -> bool:
        """Whether its heading has a prefix that leaves no doubt."""
        return self.heading.startswith((STAGE_PREFIX, DETAIL_PREFIX))

    @cached_property
    def measure(self) -> Measure:
        if self.is_own:
            return Measure(self.heading.removeprefix(STAGE_PREFIX))
        own, above = measure_of(self.heading), measure_of(self.group)
        if not own.unit and above.unit:
            own = above._replace(bare=own.bare, firm=True, pieces=own.pieces or above.pieces)
        return own._replace(pieces=own.pieces or above.pieces)

    def says(self, *concepts: str) -> bool:
        return not self.is_own and lexicon.says(self.measure.bare, *concepts)

    def mentions(self, *concepts: str) -> bool:
        return not self.is_own and lexicon.mentions(self.measure.bare, *concepts)

    def within(self, *concepts: str) -> bool:
        """Whether it or the group that it stands in mentions one of these."""
        return self.mentions(*concepts) or lexicon.mentions(self.group, *concepts)

    @property
    def place(self) -> str:
        return self.sheet.place(self.header, self.index)

    def error(self, cause: object, job: int | None = None) -> InputError:
        row = None if job is None else self.rows[job]
        return self.sheet.error(self.header if row is None else row, self.index, cause)


@dataclass
class Step:
    """A stage, as a table has it."""

    name: str
    times: list[Column]  # one, or one for each of `machines`
    machines: list[str] = field(default_factory=list)
    setups: list[Column] = field(default_factory=list)  # likewise, if it has any
    lag: Column | None = None
    # The rest is only for jobs with routes of their own.
    places: list[int | None] = field(default_factory=list)  # in each job's route
    family: Column | None = None
    again: list["Step"] = field(default_factory=list)  # further visits to the stage

    def visits(self) -> list["Step"]:
        return [self, *self.again]

    def columns(self) -> list[Column]:
        return [*self.times, *self.setups, *filter(None, [self.lag])]


class Lookup(NamedTuple):
    """A sheet whose rows were matched to the jobs."""

    title: str
    sheet: Sheet
    key: Column  # of the jobs
    columns: list[Column]  # all but its own key
    spare_rows: list[str]
    missing_rows: list[str]


@dataclass
class JobTable:
    """A row for each job, from however many sheets."""

    names: list[Column]  # several if together they name a job
    columns: list[Column]
    steps: list[Step] | None = None  # if it had a row for each operation
    is_familiar: bool = True  # it has a heading of our own sheets
    is_in_order: bool = False  # its operations were numbered
    lists: str = ""  # "stage", "machine" or "operation", if the heading over its stages says so
    ties: list[list[str]] = field(default_factory=list)  # stages with one number in some job
    by_operation: list[Column] = field(default_factory=list)  # unused, and not the same for a job
    lookups: list[Lookup] = field(default_factory=list)

    def stage_name(self, column: Column) -> str:
        """Its heading without a unit. Under our own headings, only one like "(min)" is dropped."""
        keeps_unit = (
            self.is_familiar and not column.measure.pieces and not split_unit(column.heading)[1]
        )
        is_whole = not column.is_own and (keeps_unit or column.label != column.heading)
        return (
            column.measure.bare
            if column.is_own
            else " ".join((column.label if is_whole else column.measure.bare).split())
        )

    @cached_property
    def jobs(self) -> list[str]:
        return ["-".join(parts) for parts in zip(*(c.texts for c in self.names), strict=True)]

    def keeping(self, places: list[int | None]) -> "JobTable":
        """With the rows at those places, and a blank one for None."""

        def moved(column: Column) -> Column:
            return column.at([None if i is None else column.rows[i] for i in places])

        def step(old: Step) -> Step:
            return replace(
                old,
                times=[*map(moved, old.times)],
                setups=[*map(moved, old.setups)],
                lag=old.lag and moved(old.lag),
                places=old.places and [None if i is None else old.places[i] for i in places],
                family=old.family and moved(old.family),
                again=[*map(step, old.again)],
            )

        steps = self.steps and [*map(step, self.steps)]
        return replace(
            self, names=[*map(moved, self.names)], columns=[*map(moved, self.columns)], steps=steps
        )
