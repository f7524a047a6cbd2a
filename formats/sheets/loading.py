"""Opening a workbook, a CSV file or a folder of them as sheets."""

import csv
import io
import logging
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

from flowfront.formats.code_pages import decode_leniently
from flowfront.formats.files import blaming, read_bytes
from flowfront.formats.sheets.grid import Sheet, Unusable, trimmed
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_COLUMNS, MAX_ROWS, MAX_SHEETS, MAX_UNPACKED_BYTES

Book = dict[str, Callable[[], Sheet]]
"""Sheets by name, each read only when it is called for."""

CSV_SUFFIXES = (".csv", ".tsv")
log = logging.getLogger("flowfront")
_GUARDED = re.compile(r"'+[=+\-@]")  # how `writing` keeps a name from being run as a formula


def open_book(path: Path, encoding: str | None) -> Book:
    with blaming(path):
        if path.is_dir():
            files = [f for f in sorted(path.iterdir()) if f.suffix.lower() in CSV_SUFFIXES]
            files = [f for f in files if not f.name.startswith((".", "~"))]
            if not 0 < len(files) <= MAX_SHEETS or len({f.stem for f in files}) < len(files):
                raise InputError(f"expected 1 to {MAX_SHEETS} CSV files with distinct names here")
            return {f.stem: partial(_csv_sheet, f, encoding) for f in files}
        data = read_bytes(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                "this is an old or password-protected workbook; save it as plain .xlsx"
            )
        if data.startswith(b"PK\x03\x04") or path.suffix.lower() in (".xlsx", ".xlsm"):
            return _workbook(str(path), data)
    return {path.stem: partial(_csv_sheet, path, encoding)}


def _limited(rows: Iterator[list[Any]]) -> list[list[Any]]:
    kept: list[list[Any]] = []
    for row in rows:
        if len(kept) == MAX_ROWS or len(row) > MAX_COLUMNS:
            raise InputError(f"a sheet has at most {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns")
        kept.append(row)
    return kept


def _csv_sheet(path: Path, encoding: str | None) -> Sheet:
    with blaming(path):
        text, guessed = decode_leniently(read_bytes(path), encoding)
        if "\0" in text:
            raise InputError("this is not a text file")
        if guessed:
            log.warning(
                "%s: read as code page %s; if names look wrong, give --encoding", path, guessed
            )
        declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)  # Excel's own hint
        text = text[declared.end() - 1 if declared else 0 :].rstrip("\x1a")
        delimiter = declared[1] if declared else _delimiter(text)
        reader = _reader(text, delimiter)
        try:
            rows = _limited(trimmed(map(_unguarded, row) if "'" in text else row) for row in reader)
        except (csv.Error, ValueError) as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
    return Sheet(str(path), "", rows, delimiter)


def _reader(text: str, delimiter: str) -> Any:
    if delimiter in '"\r\n ':
        raise InputError(f"{delimiter!r} cannot separate cells")
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _unguarded(cell: str) -> str:
    return cell[1:] if _GUARDED.match(cell) else cell


def _delimiter(text: str) -> str:
    """The one that splits the most lines into equally many cells. Commas may be decimal ones."""

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(len(row) for row in _reader(text[:100_000], delimiter) if len(row) > 1)
        except csv.Error:
            return 0
        return widths.total() + max(widths.values(), default=0)

    best = max("\t;,|", key=agreement)
    return best if agreement(best) else ","


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise anything inside openpyxl
        raise InputError(f"not a readable xlsx workbook ({type(error).__name__})") from None


def _workbook(file: str, data: bytes) -> Book:
    from openpyxl import load_workbook

    @cache
    def opened(saved_values: bool) -> Any:
        return load_workbook(
            io.BytesIO(data), read_only=True, data_only=saved_values, keep_links=False
        )

    def cells(title: str, saved_values: bool) -> Any:
        sheet = opened(saved_values)[title]
        sheet.reset_dimensions()  # the stated ones are often wrong
        return sheet.iter_rows()

    def sheet(title: str) -> Sheet:
        with blaming(f"{file}, sheet {title!r}"), _damage_reported():
            rows = _limited(trimmed(map(_value, row)) for row in cells(title, False))
            if any(value is _FORMULA for row in rows for value in row):
                for row, saved in zip(rows, cells(title, True), strict=False):
                    row[:] = trimmed(_result(v, cell) for v, cell in zip(row, saved, strict=False))
        return Sheet(file, title, rows)

    with _damage_reported():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB"
                )
        titles = [page.title for page in opened(False).worksheets]
    if len(titles) > MAX_SHEETS:
        raise InputError(f"a workbook has at most {MAX_SHEETS} sheets")
    return {title: partial(sheet, title) for title in titles}


_FORMULA = Unusable("a formula with no saved value; open the workbook in a spreadsheet and save it")


def _value(cell: Any) -> Any:
    if cell.data_type == "f":
        return _FORMULA
    return (
        Unusable(f"the cell shows the error {cell.value}") if cell.data_type == "e" else cell.value
    )


def _result(value: Any, saved: Any) -> Any:
    """A formula's saved value. One that came out as empty text is saved with the type "str"."""
    if value is not _FORMULA or (saved.value is None and saved.data_type != "str"):
        return value
    return _value(saved)
