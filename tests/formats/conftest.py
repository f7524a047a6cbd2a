"""Reading tables that a test writes as text."""

import csv
import re

import openpyxl
import pytest

import flowfront as ff
from flowfront.formats.questions import Unclear


@pytest.fixture
def book_format():
    return "csv"


@pytest.fixture
def read(book_format, tmp_path):
    """From one table or several by name. If it `asks`, the likeliest answers are given."""

    def from_text(content, asks=None, **flags):
        path = tmp_path / str(len(list(tmp_path.iterdir())))
        sheets = content if isinstance(content, dict) else {"Jobs": content}
        if book_format == "csv":
            path.mkdir()
            for title, text in sheets.items():
                (path / f"{title}.csv").write_text(text, encoding="utf-8")
        else:
            book, path = openpyxl.Workbook(), path.with_suffix(".xlsx")
            book.remove(book.active)
            for title, text in sheets.items():
                sheet = book.create_sheet(title)
                for row in csv.reader(text.splitlines()):
                    sheet.append(
                        [float(c) if re.fullmatch(r"\d+(\.\d+)?", c) else c or None for c in row]
                    )
            book.save(path)
        flags = ({} if {"Stages", "Machines"} & sheets.keys() else {"machines": 1}) | flags
        if asks:
            with pytest.raises(Unclear, match=re.escape(asks)) as raised:
                ff.read(path, **flags)
            flags |= raised.value.answers
        return ff.read(path, **flags)

    return from_text
