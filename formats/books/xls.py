"""Reading .xls with xlrd, which also tells what is hidden, merged or an error."""

import io
from datetime import timedelta
from typing import Any

import xlrd

from flowfront.formats.books.pages import (
    FIRST_DATE,
    UNCALCULATED,
    Page,
    Workbook,
    shown_error,
    time_or_length,
)

# The author's record as the library xlwt writes it. That saves every formula as empty text.
_XLWT = b"\x5c\x00\x70\x00None    "


def open_xls(data: bytes) -> Workbook:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    is_from_xlwt = _XLWT in data

    def value(cell: Any) -> Any:
        match cell.ctype:
            case xlrd.XL_CELL_DATE if cell.value < FIRST_DATE:
                return time_or_length(timedelta(cell.value))
            case xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            case xlrd.XL_CELL_TEXT if not cell.value and is_from_xlwt:
                return UNCALCULATED
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_ERROR:
                return shown_error(xlrd.error_text_from_code.get(cell.value, cell.value))
        return cell.value

    def page(title: str) -> Page:
        sheet = book.sheet_by_name(title)
        return Page(
            (map(value, row) for row in sheet.get_rows()),
            {row for row, about in sheet.rowinfo_map.items() if about.hidden},
            {column for column, about in sheet.colinfo_map.items() if about.hidden},
            [(top, bottom - 1, left) for top, bottom, left, _ in sheet.merged_cells],
        )

    hidden = [sheet.name for sheet in book.sheets() if sheet.visibility]
    return Workbook(book.sheet_names(), hidden, page)
