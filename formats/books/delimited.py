"""A CSV file, with any separator and in any encoding, as a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from flowfront.formats.books.grid import Sheet, limited, trimmed, without_escapes
from flowfront.formats.code_pages import decode_leniently
from flowfront.formats.files import blaming
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_ROWS

_GUARDED = re.compile(r"'+[=+\-@]")  # how `writing` keeps a name from being run as a formula
_SAMPLE = 100_000  # characters


def delimited_sheet(file: str, data: bytes, encoding: str | None, most: int) -> Sheet:
    with blaming(file):
        if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
            raise InputError(f"too many rows; a sheet has at most {MAX_ROWS:,}")
        text, page = decode_leniently(data, encoding, file)
        if "\0" in text:
            raise InputError("this is not a text file")
        if re.match(r"\s*<(?:\?xml|!doctype|html|table)", text, re.IGNORECASE):
            raise InputError("this is a web page or XML; save it from a spreadsheet as .xlsx")
        declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)  # Excel's own hint
        if declared and declared[1] in '"\r ':
            raise InputError(f"{declared[1]!r} cannot separate cells")
        text = text[declared.end() - 1 if declared else 0 :].rstrip("\x1a")
        delimiter = declared[1] if declared else delimiter_of(text) or ","
        reader, guarded = _reader(text, delimiter), "'" in text or "_x000" in text
        widths: list[int] = []

        def cells(row: list[str]) -> list[Any]:
            widths.append(len(row))
            return trimmed(map(_unguarded, row) if guarded else row)

        try:
            rows, cut_short = limited(map(cells, reader), most)
        except (csv.Error, ValueError) as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
    return Sheet(
        file, "", rows, delimiter, cut_short=cut_short, code_page=page or "", widths=tuple(widths)
    )


def delimiter_of(text: str) -> str | None:
    """The one that splits the most lines into equally many cells. Commas may be decimal ones."""

    def widths(delimiter: str) -> Counter[int]:
        try:
            rows = map(trimmed if delimiter == " " else list, _reader(text[:_SAMPLE], delimiter))
            return Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return Counter()

    def agreement(delimiter: str) -> int:
        found = widths(delimiter)
        return found.total() + max(found.values(), default=0)

    best = max("\t;,|", key=agreement)
    if agreement(best):
        return best
    spaced = widths(" ")  # names may hold spaces, so every line must agree
    return " " if len(spaced) == 1 and spaced.total() > 1 else None


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    """In pieces, so that the head of a huge file costs no copy of all of it."""
    begin = 0
    while begin < len(text):
        end = text.find("\n", begin + _SAMPLE) + 1 or len(text)
        yield from io.StringIO(text[begin:end], newline="")
        begin = end


def _unguarded(cell: str) -> str:
    return str(without_escapes(cell[1:] if _GUARDED.match(cell) else cell))
