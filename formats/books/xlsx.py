"""Reading .xlsx with openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import cache, lru_cache
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import from_excel, to_excel

from flowfront.formats.books import formulas
from flowfront.formats.books.grid import Priced, without_escapes
from flowfront.formats.books.pages import (
    FIRST_DATE,
    UNCALCULATED,
    Page,
    Workbook,
    shown_error,
    time_or_length,
)
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_COLUMNS

# Excel's "Strict Open XML" has other namespaces, which openpyxl does not know.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
# The built-in formats of East Asian and Thai dates and times, which it takes for plain numbers.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_LAST_DATE = 2_900_000  # days, near the year 9999
# openpyxl's streaming mode passes over what is hidden or merged.
_HIDING = re.compile(rb"""<(?:\w+:)?(row|col)\s([^>]*?\bhidden=["'](?:1|true)[^>]*)>""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ATTRIBUTE = re.compile(rb"""\b(r|min|max)=["'](\d+)""")
_COMMENTS = re.compile(rb"""Target=["'](?:\.\.|/xl)/((?:comments/)?comments?\d*\.xml)""")
_COMMENT = re.compile(rb"""<(?:\w+:)?comment\s[^>]*?\bref=["']([A-Z]+\d+)""")
_STYLED = re.compile(rb"""<(?:\w+:)?c\s+r=["']([A-Z]+)(\d+)["'][^>]*?\ss=["'](\d+)[^>/]*>""")
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


def open_xlsx(data: bytes, archive: zipfile.ZipFile) -> Workbook:
    if is_strict := bool(_STRICT.search(_part(archive, "_rels/.rels"))):
        data = _transitional(archive)
        archive = zipfile.ZipFile(io.BytesIO(data))

    @cache
    def opened(saved_values: bool) -> Any:
        file = io.BytesIO(data)
        return load_workbook(file, read_only=True, data_only=saved_values, keep_links=False)

    def cells(title: str, saved_values: bool) -> Any:
        sheet = opened(saved_values)[title]
        sheet.reset_dimensions()  # the stated ones are often wrong
        return sheet.iter_rows()

    def xml_of(title: str) -> bytes:
        return archive.read(opened(False)[title]._worksheet_path)

    def with_results(title: str, xml: bytes) -> Iterator[Any]:
        rows = zip(cells(title, False), cells(title, True), strict=False)
        is_marked = formulas.awaits_calculation(_part(archive, "xl/workbook.xml"))
        if is_marked and True in formulas.saved_results([xml]):
            has_results = False in formulas.saved_results(xml_of(own.title) for own in sheets)
            return _without_false_zeros(list(rows), has_results)
        return (map(_result, row, saved) for row, saved in rows)

    def page(title: str) -> Page:
        xml = xml_of(title)
        plain = (map(_value, row) for row in cells(title, False))
        found = Page(with_results(title, xml) if _HAS_FORMULA.search(xml) else plain)
        if is_strict:
            found.rows = (map(_to_the_second, row) for row in found.rows)
        for kind, text in _HIDING.findall(xml) if b"hidden=" in xml else ():
            at = {name: int(number) for name, number in _ATTRIBUTE.findall(text)}
            if kind == b"row":
                found.hidden_rows.add(at.get(b"r", 0) - 1)
            else:
                found.hidden_columns.update(range(at[b"min"] - 1, min(at[b"max"], MAX_COLUMNS)))
        for reference in _MERGED.findall(xml) if b"mergeCell" in xml else ():
            left, top, _, bottom = range_boundaries(reference.decode())
            found.merged.append((top - 1, bottom - 1, left - 1))
        found.marks = _marks(archive, opened(False)[title], xml)
        return found

    if not (sheets := opened(False).worksheets):
        raise InputError("this workbook has no sheet of cells")
    hidden = [sheet.title for sheet in sheets if sheet.sheet_state != "visible"]
    return Workbook([sheet.title for sheet in sheets], hidden, page)


def _marks(archive: zipfile.ZipFile, sheet: Any, xml: bytes) -> dict[str, list[str]]:
    """The cells with comments, and the first that is struck through in each row."""
    folder, _, name = sheet._worksheet_path.rpartition("/")
    parts = _COMMENTS.findall(_part(archive, f"{folder}/_rels/{name}.rels"))
    comments = [
        at for own in parts for at in _COMMENT.findall(_part(archive, f"xl/{own.decode()}"))
    ]
    fonts = {i for i, font in enumerate(sheet.parent._fonts) if font.strike}
    styles = {i for i, style in enumerate(sheet.parent._cell_styles) if style.fontId in fonts}
    struck = dict[bytes, bytes]()
    for column, row, style in _STYLED.findall(xml) if styles else ():
        if int(style) in styles:
            struck.setdefault(row, column + row)
    found = {"comments": comments, "strike-through": [*struck.values()]}
    return {kind: [at.decode() for at in cells] for kind, cells in found.items() if cells}


def _part(archive: zipfile.ZipFile, name: str) -> bytes:
    return archive.read(name) if name in archive.namelist() else b""


def _transitional(archive: zipfile.ZipFile) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            copy.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return packed.getvalue()


def _to_the_second(value: Any) -> Any:
    """A strict workbook may have 02:29:59.99999999 for half past two."""
    if getattr(value, "microsecond", 0) != 999_000:
        return value
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
        return time_or_length(value + timedelta(milliseconds=1))
    return value + timedelta(milliseconds=1)


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "f":
        return UNCALCULATED
    if cell.data_type == "e":
        return shown_error(value)
    if cell.data_type == "n" and value is not None:
        if cell.style_array.numFmtId in _LOCAL_DATES and 0 <= value < _LAST_DATE:
            if value < FIRST_DATE:
                return time_or_length(timedelta(value))
            return from_excel(value, cell.parent.parent.epoch)
        return Priced(value) if _is_price(cell.number_format) else value
    if isinstance(value, datetime) and value.year < 1906 and _is_time(cell.number_format):
        days = to_excel(value, cell.parent.parent.epoch)  # 26:30 comes as a date in 1900 or 1904
        return time_or_length(timedelta(days)) if 0 <= days < FIRST_DATE else value
    return without_escapes(value)


def _is_time(number_format: str) -> bool:
    letters = set(re.sub(r'"[^"]*"|\[\$[^]]*]', "", number_format).lower())
    return bool(letters & {"h", "s"}) and "y" not in letters


@lru_cache(maxsize=256)
def _is_price(number_format: str) -> bool:
    return bool(re.search(r"[€£¥₹₽]|(?<!\[)\$|\[\$[^-]", number_format))


def _result(cell: Any, saved: Any) -> Any:
    """A formula's saved value. One that came out as empty text is saved with the type "str"."""
    is_unsaved = cell.data_type == "f" and saved.value is None and saved.data_type != "str"
    return UNCALCULATED if is_unsaved else _value(saved)


def _without_false_zeros(rows: list[Any], has_results: bool) -> Iterator[Any]:
    """A saved 0 stands if arithmetic bears it out, or else if other formulas have results."""
    pairs = [pair for row in rows for pair in zip(*row, strict=True) if pair[0].value is not None]
    values = {cell.coordinate: _result(cell, saved) for cell, saved in pairs}
    zeros = {
        cell.coordinate: cell.value
        for cell, saved in pairs
        if cell.data_type == "f" and saved.value in (0, time(), timedelta(0))
    }
    known = values | dict.fromkeys(zeros, UNCALCULATED)
    for name, formula in zeros.items():
        result = formulas.worked_out(formula, known)
        if has_results if result is None else abs(result) < 1e-9:
            known[name] = values[name]
    for row, _ in rows:
        yield [None if cell.value is None else known[cell.coordinate] for cell in row]
