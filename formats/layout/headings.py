"""The headings that are understood, and finding the table that they head."""

import re
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace
from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, Sheet, as_text, words
from flowfront.formats.books.units import measure_of
from flowfront.formats.hints import JOB_TERMS, unit_named
from flowfront.shop.errors import InputError, brief
from flowfront.shop.limits import MAX_COLUMNS
from flowfront.shop.rules import TERMS

Role = str | int  # a field's name, or a stage's index
TOP_ROWS = 50  # title rows to look through
STAGE_PREFIX = "time at "  # makes a heading a stage even if the stage is called "Due"
DETAIL_PREFIX = "detail: "  # makes a heading a detail, whatever else it could mean
ROUTE_STEP = "route step"  # the heading by which our own sheet of routes is known
_CONCEPTS = ("job", "stage", "machine", "machines", "sequence", "time")
LAG = re.compile(r"(?i)^(?:lag|wait)[ _]after[ _]")


def vocabulary(**spellings: str) -> dict[str, str]:
    return {
        text.replace(" ", ""): role
        for role, texts in spellings.items()
        for text in texts.split(", ")
    }


JOB_FIELDS = vocabulary(
    job="job, jobs, job id, job name, job no, job number",
    other_name="order, order id, order no, order number, work order, name, id, task, batch, lot",
    due="due, due date, due dates, due time, deadline, delivery date, delivery, dj",
    release="release, release date, release time, released, ready, ready date, ready time, "
    "available, available from, earliest start, arrival",
    weight="weight, weights, tardiness weight",
    family="family, product family, job family, setup family, setup group",
    remark="note, notes, comment, comments, remark, remarks, description, customer, quantity, qty, "
    "price, value, priority, total, sum, no, row, index, experience gain",
)
TERM_FIELDS = vocabulary(**{name: term.headings for name, term in JOB_TERMS.items()})
_OF_MACHINES = {
    "speed": "speed, speed factor",
    "ready": "ready, ready time, ready at, available from, free from",
    "experience": "experience",
}
STAGE_FIELDS = vocabulary(
    stage="stage, stages, stage name, name, work centre, work center, step, operation",
    sequence="order",
    machines="machines, machine count, number of machines, no of machines, count, parallel "
    "machines",
    learning_rate="learning rate, learning, lr",
    learning_index="learning index",
    learning_floor="learning floor, floor",
    lag="lag, lag after, wait after",
    **_OF_MACHINES,
)
MACHINE_FIELDS = vocabulary(
    stage="stage, stage name, work centre, work center",
    machine="machine, machine name, name",
    learning_rate="learning rate, learning, lr",
    learning_index="learning index",
    **_OF_MACHINES,
)
ROUTE_FIELDS = vocabulary(
    step=ROUTE_STEP,
    **{key: key for key in ("job", "stage", "machine", "time", "setup", "lag", "family")},
)
SETUP_WORD = re.compile(
    r"(?i)[ _\-–:]*(?:set[ _-]?ups?|change[ _-]?overs?)(?:[ _-]?(?:times?|matrix|list))?[ _\-–:]*"
)
SETTINGS = vocabulary(
    name="name, shop, shop name",
    start="start, start date, start time, plan start",
    time_unit="time unit, unit, units, time units",
    anticipatory="anticipatory, anticipatory setups",
    machines="machines",
    learning_rate="learning rate, learning, lr",
    learning_index="learning index",
    learning_floor="learning floor",
    learning_on="learning on",
    learning_gain="learning gain",
    **{term.key: term.headings for term in TERMS if term.per == "shop"},
)


def split_unit(value: Any) -> tuple[str, str | None]:
    """A heading without a bracketed ending such as "(min)", and the time unit that it names."""
    text = as_text(value)
    found = re.fullmatch(r"(.+?) ?[(\[](?:in )?([^()\[\]]{1,20})[)\]]", text, re.DOTALL)
    return (found[1], unit_named(found[2])) if found else (text, None)


def field_of(value: Any, known: dict[str, str]) -> str | None:
    if known is JOB_FIELDS and (
        LAG.match(text := as_text(value)) or text.startswith(DETAIL_PREFIX)
    ):
        return "remark"
    if known is JOB_FIELDS and re.search(
        r"(?i)weight.*(\b|_)(k?g|t|tonnes?|lbs?)\b", as_text(value)
    ):
        return "remark"  # what the product weighs, not how much its lateness does
    return known.get(words(split_unit(value)[0]).replace(" ", ""))


def any_field_of(value: Any, known: dict[str, str]) -> str | None:
    """As `field_of`, or else by the words of other languages."""
    bare = measure_of(as_text(value)).bare
    concepts = [c for c in _CONCEPTS if c in known.values() and lexicon.says(bare, c)]
    return field_of(value, known) or next(iter(concepts), None)


def stage_of(value: Any, stages: Names) -> int | None:
    """The stage that a heading names: "Cut", "Cut (min)", "Stage Cut", "Cut time"."""
    text = as_text(value)
    bare = split_unit(value)[0]
    stripped = re.sub(
        r"(?i)^(?:processing|proc|time|stage|p)(?:[ _]time)?(?:[ _:]+|(?=\d))|[ _]time$", "", bare
    )
    for candidate in (text.removeprefix(STAGE_PREFIX), text, bare, stripped, measure_of(text).bare):
        if (stage := stages.find(candidate)) is not None:
            return stage
    return None


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: int
    columns: dict[Role, int]
    others: list[int]  # columns under headings that mean nothing to us

    def heading(self, column: int) -> str:
        return as_text(self.sheet.value(self.header, column))

    def records(self) -> Iterable[int]:
        return self.sheet.filled_rows(self.header + 1)


def find_table(
    sheet: Sheet, role_of: Callable[[Any], Role | None], expected: str,
    needed: Iterable[Role] = (), either_way: bool = True, spare: Container[Role] = (),
) -> Table:  # fmt: skip
    """The table whose header fits best, under any title rows, in rows or turned into columns."""
    needed = set(needed)
    best: tuple[tuple[int, ...], Sheet, int] | None = None
    corner = replace(sheet, rows=[row[:TOP_ROWS] for row in sheet.rows[:MAX_COLUMNS]])
    for view in (sheet, corner.transposed()) if either_way else (sheet,):
        for row, _ in zip(view.filled_rows(), range(TOP_ROWS), strict=False):
            roles = [role_of(view.value(row, column)) for column in view.filled(row)]
            known = set(roles) - {None}
            if known and (len(roles) > 1 or needed == known):
                whole = bool(needed) and needed <= known
                named = any(isinstance(role, str) for role in known)
                fit = (whole, named, -roles.count(None) if whole else 0, len(known))
                if best is None or fit > best[0]:
                    best = (fit, view, row)
                if whole and named:
                    break  # later rows are data, whatever they resemble
    if best is None:
        raise InputError(f"{sheet.where}: found no header row; expected {expected}")
    _, view, header = best
    return table_at(
        sheet.transposed() if view.flipped != sheet.flipped else sheet, header, role_of, spare
    )


def table_at(
    sheet: Sheet, header: int, role_of: Callable[[Any], Role | None], spare: Container[Role] = ()
) -> Table:
    """Of two columns with one of the `spare` roles, such as an ID and a name, the first counts."""
    columns: dict[Role, int] = {}
    others = []
    for column in sheet.filled(header):
        role = role_of(sheet.value(header, column))
        if role is None or role == "remark" or (role in spare and role in columns):
            others.append(column)
        elif role in columns:
            twin = sheet.address(header, columns[role])
            text = brief(sheet.text(header, column))
            raise sheet.error(header, column, f"{text} means the same as the heading in {twin}")
        else:
            columns[role] = column
    return Table(sheet, header, columns, others)
