"""Opening a workbook of any kind, with damage reported as bad input."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from flowfront.formats.books.grid import Sheet, limited, trimmed
from flowfront.formats.books.pages import Page, Workbook
from flowfront.formats.files import blaming
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_SHEETS, MAX_UNPACKED_BYTES

OLE, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def workbook(file: str, data: bytes) -> tuple[dict[str, Callable[[int], Sheet]], frozenset[str]]:
    """A loader for each sheet, and the names of the hidden ones."""

    def sheet(title: str, most: int) -> Sheet:
        with blaming(f"{file}, sheet {title!r}"), _damage_reported():
            page = book.page(title)
            rows, cut_short = limited(map(trimmed, page.rows), most)
        _fill_merged(rows, page)
        hidden = frozenset(page.hidden_rows), frozenset(page.hidden_columns)
        return Sheet(
            file, title, rows, cut_short=cut_short, hidden=hidden, marks=(*page.marks.items(),)
        )

    with _damage_reported():
        book = _opened(data)
    if len(book.titles) > MAX_SHEETS:
        raise InputError(f"a workbook has at most {MAX_SHEETS} sheets")
    return {title: partial(sheet, title) for title in book.titles}, frozenset(book.hidden)


def _opened(data: bytes) -> Workbook:
    if data.startswith(OLE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError("this workbook is password-protected; save it without a password")
        from flowfront.formats.books.xls import open_xls

        return open_xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")
    if "content.xml" in archive.namelist():
        from flowfront.formats.books.ods import open_ods

        return open_ods(data, archive)
    from flowfront.formats.books.xlsx import open_xlsx

    return open_xlsx(data, archive)


def _fill_merged(rows: list[list[object]], page: Page) -> None:
    """A cell that is merged down a column shows its value in each of those rows."""
    for top, bottom, column in page.merged:
        if top < len(rows) and column < len(rows[top]) and rows[top][column] is not None:
            for row in filter(None, rows[top + 1 : bottom + 1]):
                row += [None] * (column + 1 - len(row))
                row[column] = rows[top][column]


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage can raise anything, and in Rust code a panic
        raise InputError(f"not a readable workbook ({type(error).__name__})") from None
