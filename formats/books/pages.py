"""What the reader of each kind of workbook hands over."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from flowfront.formats.books.grid import Unusable

UNCALCULATED = Unusable(
    "a formula with no saved value; open the workbook in a spreadsheet, recalculate it and save it"
)
FIRST_DATE = 367  # days; a smaller number in a time's format is a length of time


@dataclass
class Page:
    """Rows and columns count from 0."""

    rows: Iterable[Iterable[Any]] = ()
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # top, bottom, left
    marks: dict[str, list[str]] = field(default_factory=dict)  # what cells have besides values


class Workbook(NamedTuple):
    titles: list[str]
    hidden: list[str]
    page: Callable[[str], Page]


def time_or_length(length: timedelta) -> time | timedelta:
    """Less than a day may as well be a time of day."""
    length = timedelta(seconds=round(length.total_seconds(), 3))
    return length if length.days else (datetime.min + length).time()


def shown_error(text: object) -> Unusable:
    return Unusable(f"the cell shows the error {text}")
