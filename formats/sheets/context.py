"""What is gathered while a book is read: instance keys, and what to tell the user."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from flowfront.formats.hints import Hints
from flowfront.formats.sheets.grid import Sheet
from flowfront.formats.sheets.headings import Table, split_unit
from flowfront.formats.sheets.values import Cells
from flowfront.shop.shifts import SECONDS_PER_UNIT


@dataclass
class Context:
    path: Path
    hints: Hints
    cells: Cells
    keys: dict[str, Any] = field(default_factory=dict)
    families: list[str] = field(default_factory=list)
    machines: list[list[dict[str, Any]]] = field(default_factory=list)  # their keys, by stage
    stage_rows: tuple[Table, list[int]] | None = None
    understood: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    @property
    def start(self) -> datetime | None:
        return self.hints.start or self.keys.get("start")

    def note_unit(self, sheet: Sheet, row: int, column: int) -> None:
        """Take the time unit from a heading like "Cut (min)". Times are never converted."""
        bare, unit = split_unit(sheet.value(row, column))
        unit = bare.lower() if bare.lower() in SECONDS_PER_UNIT else unit
        if unit and self.cells.unit not in (None, unit):
            cause = f"these times are in {unit} but others are in {self.cells.unit}; use one unit"
            raise sheet.error(row, column, cause)
        self.cells.unit = self.cells.unit or unit

    def ignore_columns(self, table: Table, columns: list[int]) -> None:
        kind = "row" if table.sheet.flipped else "column"
        self.ignored += [f"{kind} {table.heading(c)!r} of {short(table.sheet)}" for c in columns]


def short(sheet: Sheet) -> str:
    return sheet.title or sheet.file.replace("\\", "/").rpartition("/")[2]


def some(texts: list[str], most: int = 5) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
