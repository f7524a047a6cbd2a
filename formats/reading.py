"""Telling a file's format and reading it."""

from pathlib import Path

from flowfront.formats import public_sets
from flowfront.formats.code_pages import decode_leniently
from flowfront.formats.files import StrPath, blaming, decode, read_bytes
from flowfront.formats.hints import Hints
from flowfront.formats.json_files import parse_json, read_result
from flowfront.formats.sheets.instance_reader import read_book
from flowfront.formats.sheets.loading import CSV_SUFFIXES
from flowfront.formats.sheets.plan_reader import read_plan
from flowfront.shop.checker import Plan
from flowfront.shop.errors import InputError, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_NAME
from flowfront.shop.past import Past
from flowfront.shop.result import Result

FORMATS = ("json", "xlsx", "csv", *public_sets.READERS)


def is_spreadsheet(path: StrPath) -> bool:
    with blaming(path):
        return (
            Path(path).suffix.lower() in (".xlsx", ".xlsm", ".xls", *CSV_SUFFIXES)
            or Path(path).is_dir()
        )


def read_instance(path: StrPath, hints: Hints | None = None) -> Instance:
    """Read an instance. Unless a format is given, it is told from the file and never guessed."""
    hints = hints or Hints()
    format = hints.format
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if not str(path):
        raise InputError("the instance's path is empty")
    if format in ("xlsx", "csv") or (format is None and is_spreadsheet(path)):
        return read_book(Path(path), hints, _default_name(path))
    with blaming(path):
        raw = read_bytes(path)
        is_json = format == "json" or (format is None and Path(path).suffix.lower() == ".json")
        # JSON has names, which a wrong code page would garble. The other formats have none.
        text = decode(raw, hints.encoding) if is_json else decode_leniently(raw, hints.encoding)[0]
        del raw
        if is_json or (format is None and text[:1000].lstrip()[:1] in "{["):
            data = parse_json(text)
            if (
                format is None
                and isinstance(data, dict)
                and {"processing_times", "setup_times"} <= data.keys()
            ):
                data = public_sets.from_naderi_2010(data)
        elif format := format or public_sets.detect(text):
            data = public_sets.READERS[format](text)
        else:
            raise InputError(f"cannot tell the format; give --format ({', '.join(FORMATS)})")
        return hints.applied_to(Instance.from_dict(data, name=_default_name(path)))


def read_schedules(
    path: StrPath, instance: Instance, hints: Hints | None = None
) -> tuple[Result | Plan | Past, float | None]:
    """A saved result, or a schedule sheet with the learning rate that it states."""
    if is_spreadsheet(path):
        return read_plan(Path(path), instance, hints or Hints())
    return read_result(path), None


def _default_name(path: StrPath) -> str:
    """The file's stem, as far as it is fit for a name."""
    return "".join(filter(str.isprintable, Path(path).stem)).strip()[:MAX_NAME] or "shop"
