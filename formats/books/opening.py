"""Telling what kind of book a path is, and opening it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from flowfront.formats.books.delimited import delimited_sheet
from flowfront.formats.books.grid import Sheet
from flowfront.formats.books.workbooks import OLE, ZIP, workbook
from flowfront.formats.files import blaming, read_bytes
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_ROWS, MAX_SHEETS

CSV_SUFFIXES = (".csv", ".tsv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
Loader = Callable[[int], Sheet]
"""Reads a sheet, and stops soon after that many rows that hold something."""


class Book:
    """Sheets by name, each read only when and as far as it is called for."""

    def __init__(
        self, where: str, loaders: dict[str, Loader], hidden: frozenset[str] = frozenset()
    ):
        self.where, self.titles, self.hidden = where, list(loaders), hidden
        self._loaders, self._loaded = loaders, dict[str, tuple[int, Sheet]]()

    def head(self, title: str, rows: int) -> Sheet:
        """At least its first `rows` rows. `Sheet.cut_short` says whether there are more."""
        asked, sheet = self._loaded.get(title, (0, None))
        if sheet is None or (sheet.cut_short and asked < rows):
            sheet = self._loaders[title](rows)
            self._loaded[title] = rows, sheet
        return sheet

    def sheet(self, title: str, most: int = MAX_ROWS) -> Sheet:
        sheet = self.head(title, most)
        if sheet.cut_short:
            raise InputError(f"{sheet.where}: too many rows; this sheet can have {most:,}")
        return sheet


def open_book(path: Path, encoding: str | None) -> Book:
    with blaming(path):
        if path.is_dir():
            files = [f for f in sorted(path.iterdir()) if f.suffix.lower() in CSV_SUFFIXES]
            files = [f for f in files if not f.name.startswith((".", "~"))]
            if not 0 < len(files) <= MAX_SHEETS or len({f.stem for f in files}) < len(files):
                raise InputError(f"expected 1 to {MAX_SHEETS} CSV files with distinct names here")
            loaders: dict[str, Loader] = {
                f.stem: lambda rows, f=f: _from_file(f, encoding, rows)  # type: ignore[misc]
                for f in files
            }
            return Book(str(path), loaders)
        data = read_bytes(path)
        if data.startswith((OLE, ZIP)) or path.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
            return Book(str(path), *workbook(str(path), data))
    return Book(str(path), {path.stem: partial(delimited_sheet, str(path), data, encoding)})


def _from_file(path: Path, encoding: str | None, rows: int) -> Sheet:
    with blaming(path):
        data = read_bytes(path)
    return delimited_sheet(str(path), data, encoding, rows)
