"""Saving an instance in the format that a path's ending names."""

import os
import shutil
from pathlib import Path

from flowfront.formats.books.opening import open_book
from flowfront.formats.files import (
    StrPath,
    atomic,
    blaming,
    check_writable,
    draft_beside,
)
from flowfront.formats.hints import Hints
from flowfront.formats.json_files import write_json
from flowfront.formats.questions import Findings
from flowfront.formats.sheets.instance_reader import read_book
from flowfront.formats.sheets.instance_writer import instance_sheets, single_sheet
from flowfront.formats.sheets.writing import csv_text, write_workbook
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance

_VERIFIED_CELLS = 500_000  # beyond this, reading a workbook back would take many seconds


def save_instance(instance: Instance, path: StrPath) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_json(instance, path)
    elif suffix in (".xlsx", ".csv"):
        with atomic(path) as temporary, blaming(path):
            if suffix == ".xlsx":
                write_workbook(temporary, instance_sheets(instance))
            else:
                temporary.write_bytes(csv_text(single_sheet(instance)).encode())
            _verify(instance, temporary)
    elif not suffix or os.fspath(path).endswith(("/", os.sep)):
        _save_folder(instance, Path(path))
    else:
        raise InputError(f"{path}: a shop is written as .json, .xlsx, .csv or a folder")


def _save_folder(instance: Instance, folder: Path) -> None:
    """Only into a new or empty folder: a stray CSV file in it would be read as part of the shop."""
    check_writable(folder, folder=True)
    with blaming(folder):
        if folder.exists() and any(folder.iterdir()):
            raise InputError("this folder is not empty")
        folder.parent.mkdir(parents=True, exist_ok=True)
        (draft := draft_beside(folder.resolve())).mkdir()
        try:
            for title, rows in instance_sheets(instance, as_csv=True).items():
                name = title[0].lower() + title[1:]
                (draft / f"{name}.csv").write_bytes(csv_text(rows).encode())
            _verify(instance, draft)
            if folder.exists():
                shutil.copymode(folder, draft)
                folder.rmdir()
            draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _verify(instance: Instance, path: Path) -> None:
    """Sheets are read by their labels, so check that no unusual name changed the meaning."""
    tables = {
        id(s.changeovers.times): s.changeovers.times for own in instance.stations for s in own
    }
    if sum(table.size for table in tables.values() if table.any()) > _VERIFIED_CELLS:
        return
    try:
        read_back = read_book(open_book(path, None), instance.name, Hints(), Findings()).instance
        keys = ("families", "details", "routes")
        same = read_back == instance and all(
            getattr(read_back, key) == getattr(instance, key) for key in keys
        )
    except InputError:
        same = False
    if not same:
        raise InputError("this shop's names would not read back from a spreadsheet; write .json")
