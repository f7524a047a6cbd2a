"""What the reader of each kind of workbook hands over."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flowfront.formats.books.grid import Unusable


@dataclass
class Page:
    """Rows and columns count from 0."""

    rows: Iterable[Iterable[Any]] = ()
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # top, bottom, left


class Workbook(NamedTuple):
    titles: list[str]
    hidden: list[str]
    page: Callable[[str], Page]


def shown_error(text: object) -> Unusable:
    return Unusable(f"the cell shows the error {text}")
