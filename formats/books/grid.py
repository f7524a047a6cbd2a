"""A sheet as a grid of cells that know where they are, and matching the names in them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import zip_longest
from typing import Any

from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_COLUMNS, MAX_ROWS

_ESCAPED_BREAKS = re.compile(r"(?:_x000[9ABDabd]_)+\r?\n?")


class Unusable(str):
    """In place of a cell's value: the reason why it has none. An error only if it is needed."""


class Priced(float):
    """A number that the spreadsheet shows as money."""


@dataclass(frozen=True)
class Sheet:
    file: str
    title: str  # empty for a CSV file
    rows: list[list[Any]]  # None where blank
    delimiter: str = ""
    flipped: bool = False
    cut_short: bool = False  # it has more rows than were read
    hidden: tuple[frozenset[int], frozenset[int]] = (frozenset(), frozenset())  # rows, columns
    code_page: str = ""  # if it was told from the text
    widths: tuple[int, ...] = ()  # of a CSV file's rows, counting the blank cells at their ends
    marks: tuple[tuple[str, list[str]], ...] = ()  # such as comments, with the cells that have them

    @property
    def where(self) -> str:
        return f"{self.file}, sheet {self.title!r}" if self.title else self.file

    def value(self, row: int, column: int) -> Any:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def address(self, row: int, column: int) -> str:
        row, column = (column, row) if self.flipped else (row, column)
        return f"{letters(column)}{row + 1}"

    def line(self, column: int) -> str:
        """What to call a column that has no heading."""
        return f"row {column + 1}" if self.flipped else f"column {letters(column)}"

    def place(self, row: int, column: int) -> str:
        return f"{self.where}, cell {self.address(row, column)}"

    def error(self, row: int, column: int, cause: object) -> InputError:
        return InputError(f"{self.place(row, column)}: {cause}")

    def filled(self, row: int) -> list[int]:
        return [column for column, value in enumerate(self.rows[row]) if value is not None]

    def filled_rows(self, first: int = 0) -> Iterator[int]:
        return (row for row in range(first, len(self.rows)) if self.rows[row])

    def text(self, row: int, column: int) -> str:
        """The cell as a name on one line; empty if blank."""
        value = self.value(row, column)
        if isinstance(value, Unusable):
            raise self.error(row, column, value)
        return re.sub(r"[\t\r\n]+", " ", as_text(value))

    def transposed(self) -> "Sheet":
        rows = [trimmed(column) for column in zip_longest(*self.rows)]
        return replace(self, rows=rows, flipped=not self.flipped, hidden=self.hidden[::-1])

    def without(self, rows: Iterable[int]) -> "Sheet":
        """With those rows blank, so that the others keep their addresses."""
        gone = set(rows)
        return replace(self, rows=[[] if i in gone else row for i, row in enumerate(self.rows)])


def letters(column: int) -> str:
    name, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        name = chr(65 + letter) + name
    return name


def limited(rows: Iterable[list[Any]], most: int) -> tuple[list[list[Any]], bool]:
    """The rows until `most` of them hold something, and whether more do."""
    kept: list[list[Any]] = []
    for row in rows:
        if len(kept) == MAX_ROWS or len(row) > MAX_COLUMNS:
            raise InputError(f"a sheet has at most {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns")
        most -= bool(row)
        if most < 0:
            return kept, True
        kept.append(row)
    return kept, False


def trimmed(values: Iterable[Any]) -> list[Any]:
    """A row without stray spaces, with None for blank cells and none of those at its end."""
    row = [(value.strip() or None) if type(value) is str else value for value in values]
    while row and row[-1] is None:
        row.pop()
    return row


def without_escapes(value: Any) -> Any:
    """A workbook has a line break as _x000D_, and exports from it often keep that."""
    return _ESCAPED_BREAKS.sub(" ", value) if type(value) is str and "_x000" in value else value


def as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None or isinstance(value, Unusable) else str(value)


def folded(text: str) -> str:
    """Without the differences that people do not see: case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(value: Any) -> str:
    """A heading reduced to its words, so that "Due_Date:" and "dueDate" are both "due date"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", as_text(value))
    return " ".join(re.findall(r"[^\W_]+", folded(text)))


def is_dash(value: Any) -> bool:
    """Blank, or one of the marks that people put for "does not apply"."""
    marks = ("-", "–", "—", "−", "--", "x", "n/a", "na", "none", "null", "skip")
    return value is None or (type(value) is str and value.lower() in marks)


class Names:
    """Finds a name as written, or else the only one that a spreadsheet may have turned into it.

    That is one that differs in case or spacing, in leading zeros, or as 2 does from 2.0.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._exact = {name: i for i, name in enumerate(self.names)}
        self._loose: dict[str, list[int]] = defaultdict(list)
        for i, name in enumerate(self.names):
            self._loose[_loosely(name)].append(i)

    def find(self, text: str) -> int | None:
        if text in self._exact:
            return self._exact[text]
        near = self._loose.get(_loosely(text), [])
        near = [i for i in near if folded(self.names[i]) == folded(text)] or near
        return near[0] if len(near) == 1 else None


def _loosely(name: str) -> str:
    text = folded(name)
    number = re.fullmatch(r"'?0*(\d+?)(?:[.,]0+)?", text)
    return number[1] if number else text
