"""Reading .xlsx with openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from flowfront.formats.books.grid import Priced, Unusable
from flowfront.formats.books.pages import Page, Workbook, shown_error
from flowfront.shop.limits import MAX_COLUMNS

_FORMULA = Unusable("a formula with no saved value; open the workbook in a spreadsheet and save it")
# openpyxl's streaming mode passes over what is hidden or merged.
_HIDING = re.compile(rb"""<(?:\w+:)?(row|col)\s([^>]*?\bhidden=["'](?:1|true)[^>]*)>""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ATTRIBUTE = re.compile(rb"""\b(r|min|max)=["'](\d+)""")
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


def open_xlsx(data: bytes, archive: zipfile.ZipFile) -> Workbook:
    @cache
    def opened(saved_values: bool) -> Any:
        file = io.BytesIO(data)
        return load_workbook(file, read_only=True, data_only=saved_values, keep_links=False)

    def cells(title: str, saved_values: bool) -> Any:
        sheet = opened(saved_values)[title]
        sheet.reset_dimensions()  # the stated ones are often wrong
        return sheet.iter_rows()

    def with_results(title: str) -> Iterator[Any]:
        for row, saved in zip(cells(title, False), cells(title, True), strict=False):
            yield map(_result, row, saved)

    def page(title: str) -> Page:
        xml = archive.read(opened(False)[title]._worksheet_path)
        plain = (map(_value, row) for row in cells(title, False))
        found = Page(with_results(title) if _HAS_FORMULA.search(xml) else plain)
        for kind, text in _HIDING.findall(xml) if b"hidden=" in xml else ():
            at = {name: int(number) for name, number in _ATTRIBUTE.findall(text)}
            if kind == b"row":
                found.hidden_rows.add(at.get(b"r", 0) - 1)
            else:
                found.hidden_columns.update(range(at[b"min"] - 1, min(at[b"max"], MAX_COLUMNS)))
        for reference in _MERGED.findall(xml) if b"mergeCell" in xml else ():
            left, top, _, bottom = range_boundaries(reference.decode())
            found.merged.append((top - 1, bottom - 1, left - 1))
        return found

    sheets = opened(False).worksheets
    hidden = [sheet.title for sheet in sheets if sheet.sheet_state != "visible"]
    return Workbook([sheet.title for sheet in sheets], hidden, page)


def _value(cell: Any) -> Any:
    if cell.data_type == "f":
        return _FORMULA
    if cell.data_type == "e":
        return shown_error(cell.value)
    if cell.data_type == "n" and cell.value is not None and _is_price(cell.number_format):
        return Priced(cell.value)
    return cell.value


@lru_cache(maxsize=256)
def _is_price(number_format: str) -> bool:
    return bool(re.search(r"[€£¥₹₽]|(?<!\[)\$|\[\$[^-]", number_format))


def _result(cell: Any, saved: Any) -> Any:
    """A formula's saved value. One that came out as empty text is saved with the type "str"."""
    is_unsaved = cell.data_type == "f" and saved.value is None and saved.data_type != "str"
    return _FORMULA if is_unsaved else _value(saved)
