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


class Unusable(str):
    """In place of a cell's value: the reason why it has none. An error only if it is needed."""


@dataclass(frozen=True)
class Sheet:
    file: str
    title: str  # empty for a CSV file
    rows: list[list[Any]]  # None where blank
    delimiter: str = ""
    flipped: bool = False

    @property
    def where(self) -> str:
        return f"{self.file}, sheet {self.title!r}" if self.title else self.file

    def value(self, row: int, column: int) -> Any:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def address(self, row: int, column: int) -> str:
        row, column = (column, row) if self.flipped else (row, column)
        letters, column = "", column + 1
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(65 + letter) + letters
        return f"{letters}{row + 1}"

    def error(self, row: int, column: int, cause: object) -> InputError:
        return InputError(f"{self.where}, cell {self.address(row, column)}: {cause}")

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
        return replace(self, rows=rows, flipped=not self.flipped)


def trimmed(values: Iterable[Any]) -> list[Any]:
    """A row without stray spaces, with None for blank cells and none of those at its end."""
    row = [(value.strip() or None) if type(value) is str else value for value in values]
    while row and row[-1] is None:
        row.pop()
    return row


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
    """Finds a name as written, or else the only one that differs from it in case or spacing."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._exact = {name: i for i, name in enumerate(self.names)}
        self._loose: dict[str, list[int]] = defaultdict(list)
        for i, name in enumerate(self.names):
            self._loose[folded(name)].append(i)

    def find(self, text: str) -> int | None:
        if text in self._exact:
            return self._exact[text]
        near = self._loose.get(folded(text), [])
        return near[0] if len(near) == 1 else None
