"""Reading .ods: the values with calamine, and from the XML what that leaves out."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from defusedxml.ElementTree import iterparse
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from flowfront.formats.books.pages import Page, Workbook, shown_error
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_COLUMNS, MAX_ROWS

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_MOST_HIDDEN = 2**20  # all of a sheet's rows, which one element can stand for
_MOST_CELLS = 5 * MAX_ROWS


def open_ods(data: bytes, archive: zipfile.ZipFile) -> Workbook:
    with archive.open("content.xml") as xml:
        pages, errors = _marks(xml)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def page(title: str) -> Page:
        rows: list[list[Any]] = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for (where, row, column), text in errors.items():
            if where == title and row < len(rows):
                rows[row] += [None] * (column + 1 - len(rows[row]))
                rows[row][column] = shown_error(text)
        pages[title].rows = rows
        return pages[title]

    hidden = [s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible]
    return Workbook(book.sheet_names, hidden, page)


def _marks(xml: Any) -> tuple[dict[str, Page], dict[tuple[str, int, int], str]]:
    pages, errors = dict[str, Page](), dict[tuple[str, int, int], str]()
    title, row, column, width = "", 0, 0, 0
    for event, element in iterparse(xml, ("start", "end")):
        kind = (event, element.tag.removeprefix(_TABLE))
        hidden = element.get(_TABLE + "visibility", "visible") != "visible"
        if kind == ("start", "table"):
            title, row, column, width = element.get(_TABLE + "name"), 0, 0, 0
            pages[title] = Page()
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
                text = "".join(cell.itertext())
                if cell.get(_TABLE + "formula") and text.startswith(("#", "Err:")):
                    errors[title, row, place] = text
            row = end
            element.clear()
    return pages, errors


def _filled(row: Any) -> Iterator[tuple[int, Any]]:
    column = 0
    for cell in row:
        if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
            yield column, cell
        column += _count(cell, "columns-repeated")


def _count(element: Any, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
