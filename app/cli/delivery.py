"""The end of a run: writing its files and printing its answer, without ever losing it."""

import logging
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from flowfront.cli.signals import outlast_hangups
from flowfront.cli.streams import has_no_reader, output_failure
from flowfront.cli.terminal import finish
from flowfront.formats.keeping import Keeper, Record, Writer

if TYPE_CHECKING:
    from flowfront.formats.files import StrPath

log = logging.getLogger("flowfront")


def deliver(
    files: Mapping[Path, Writer], record: Record | None = None,
    show: Callable[[], object] = lambda: None, *,
    interrupted: bool = False, answered: bool = True, is_saved: bool = False,
) -> None:  # fmt: skip
    """Write the files, `show` the answer and exit.

    The `record` is saved if a file is missing, or if the answer was only to be printed and could
    not be. `is_saved` says that the run has written files of its own.
    """
    outlast_hangups()
    with Keeper(record) as keeper:
        keeper.save(files)
        error = keeper.attempt(show) or output_failure()
        is_only_copy = record is not None and not (keeper.paths or is_saved)
        is_harmless = isinstance(error, OSError) and has_no_reader(error) and not is_only_copy
        if error and not is_harmless and not isinstance(error, InterruptedError):
            log.error("standard output: %s", getattr(error, "strerror", None) or repr(error))
        keeper.needs_record |= bool(error) and is_only_copy
    finish(interrupted or keeper.interrupted, answered)


def kept_on_error(record: Record) -> Keeper:
    """For a flag that proves wrong only after the run, which should not litter a user's folder."""
    with suppress(OSError):  # there may be no temporary folder
        record = record._replace(path=Path(tempfile.gettempdir(), record.path.name))
    return Keeper(record)


def announced(write: Writer, what: str = "") -> Writer:
    """The writer, which then also says what it wrote."""
    return partial(_write_and_tell, write, what)


def _write_and_tell(write: Writer, what: str, path: "StrPath") -> None:
    write(path)
    log.info("Wrote %s%s", f"{what} to " * bool(what), path)


def record_path(outs: Iterable[Path], name: str, suffix: str) -> Path:
    """Named after the first output, or without one after the shop."""
    first = next(iter(outs), None) or Path(re.sub(r"\W+", "-", name).strip("-") or "result")
    return first.parent / f"{first.stem}{suffix}"
