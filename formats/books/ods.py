"""Reading .ods: the values with calamine, and from the XML what that leaves out."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from itertools import product
from typing import Any

from defusedxml.ElementTree import iterparse
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from flowfront.formats.books.pages import UNCALCULATED, Page, Workbook, shown_error, time_or_length
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_COLUMNS, MAX_ROWS

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_LENGTH = re.compile(r"(-?)P(?:(\d{1,6})D)?T?(?:(\d{1,7})H)?(?:(\d{1,9})M)?(?:([\d.]{1,20})S)?")
_MOST_HIDDEN = 2**20  # all of a sheet's rows, which one element can stand for
_MOST_CELLS = 5 * MAX_ROWS
_Values = dict[tuple[int, int], Any]  # by row and column


def open_ods(data: bytes, archive: zipfile.ZipFile) -> Workbook:
    with archive.open("content.xml") as xml:
        pages, mended = _marks(xml)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def page(title: str) -> Page:
        rows: list[list[Any]] = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for (row, column), value in mended[title].items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [None] * (column + 1 - len(rows[row]))
            rows[row][column] = value
        pages[title].rows = rows
        return pages[title]

    hidden = [s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible]
    return Workbook(book.sheet_names, hidden, page)


def _marks(xml: Any) -> tuple[dict[str, Page], dict[str, _Values]]:
    pages, mended = dict[str, Page](), dict[str, _Values]()
    title, row, column, width = "", 0, 0, 0
    for event, element in iterparse(xml, ("start", "end")):
        kind = (event, element.tag.removeprefix(_TABLE))
        hidden = element.get(_TABLE + "visibility", "visible") != "visible"
        if kind == ("start", "table"):
            title, row, column, width = element.get(_TABLE + "name"), 0, 0, 0
            pages[title], mended[title] = Page(), {}
        elif kind == ("end", "table-column"):
            end = column + _count(element, "columns-repeated")
            pages[title].hidden_columns.update(
                range(column, min(end, MAX_COLUMNS)) if hidden else ()
            )
            column = end
        elif kind == ("end", "table-row"):
            end = row + _count(element, "rows-repeated")
            pages[title].hidden_rows.update(range(row, min(end, _MOST_HIDDEN)) if hidden else ())
            for place, cell in _filled(element):
                width = max(width, place + _count(cell, "columns-repeated"))
                if end * width > _MOST_CELLS:  # calamine would fill in all between
                    raise InputError(f"sheet {title!r} spans more than {_MOST_CELLS:,} cells")
                if (span := _count(cell, "rows-spanned")) > 1:
                    pages[title].merged.append((row, row + span - 1, place))
                if (value := _own_value(cell)) is not None:
                    across = range(place, place + _count(cell, "columns-repeated"))
                    mended[title] |= dict.fromkeys(product(range(row, end), across), value)
            row = end
            element.clear()
    return pages, mended


def _own_value(cell: Any) -> Any:
    """For what calamine misreads: errors, uncalculated formulas, and times from 24 hours up."""
    if formula := cell.get(_TABLE + "formula"):
        if (text := "".join(cell.itertext())).startswith(("#", "Err:")):
            return shown_error(text)
        # One that came out as empty text has an empty paragraph, or at least "" in it.
        if (
            not len(cell)
            and '""' not in formula
            and not any(k.endswith("value") for k in cell.attrib)
        ):
            return UNCALCULATED
    if found := _LENGTH.fullmatch(cell.get(_OFFICE + "time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        length = timedelta(days, seconds, minutes=minutes, hours=hours)
        return time_or_length(-length if found[1] else length)
    return None


def _filled(row: Any) -> Iterator[tuple[int, Any]]:
    column = 0
    for cell in row:
        if len(cell) or any(key.endswith(("value-type", "formula")) for key in cell.attrib):
            yield column, cell
        column += _count(cell, "columns-repeated")


def _count(element: Any, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
