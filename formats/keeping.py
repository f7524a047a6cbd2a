"""Saving what a run found, so that neither a failed write nor Ctrl-C loses it."""

import logging
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, Self

from flowfront.formats.files import NewFile, StrPath
from flowfront.shop.errors import InputError

log = logging.getLogger("flowfront")
Writer = Callable[[StrPath], object]
_SLOW = (".xlsx", ".html", ".htm", ".png", ".svg", ".pdf")  # from the quickest to the slowest
_LONGEST_STEM = 50  # characters, which leaves room for a number in any file system


class Record(NamedTuple):
    """The file from which a run's other files can be made again, and the name to give it."""

    path: Path
    write: Writer


class Keeper:
    """Writes a run's files. If one is missing at the end of the block, it saves the `record`.

    Within the block, Ctrl-C gives up workbooks, pages and pictures, and lets quick files finish.
    What goes wrong is logged as an error.
    """

    def __init__(self, record: Record | None = None) -> None:
        self.paths: list[Path] = []
        self.interrupted = self.needs_record = False
        self._record, self._may_stop = record, False
        self._previous: Any = None

    def __enter__(self) -> Self:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and callable(signal.getsignal(signal.SIGINT)):
            self._previous = signal.signal(signal.SIGINT, self._on_interrupt)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if self._record and (failure or self.needs_record):
                self._save_record(self._record)
        finally:
            if self._previous:
                signal.signal(signal.SIGINT, self._previous)

    def save(self, files: Mapping[Path, Writer]) -> None:
        """The quickest first. One that cannot be written gets another name."""
        for path in sorted(files, key=_slowness):
            saved = None
            if not (self.interrupted and _slowness(path)):
                saved = self._saved(path, files[path])
            if saved is None and self.interrupted:
                log.warning("Stopped before %s was written.", path)
            self.paths += [saved] if saved else []
            self.needs_record |= saved is None

    def attempt(self, step: Callable[[], object], may_stop: bool = True) -> Exception | None:
        """Run a step, and give its error if it has one. Ctrl-C gives an `InterruptedError`."""
        was_interrupted = self.interrupted
        try:
            try:
                self._may_stop = may_stop
                step()
            finally:
                self._may_stop = False
        except (Exception, KeyboardInterrupt) as error:
            # Compiled libraries turn a KeyboardInterrupt into errors of their own.
            if isinstance(error, KeyboardInterrupt) or (
                may_stop and self.interrupted > was_interrupted
            ):
                self.interrupted = True
                return InterruptedError()
            return error
        return None

    def _on_interrupt(self, *_: object) -> None:
        self.interrupted = True
        if self._may_stop:
            self._may_stop = False  # so that a second one cannot break into the cleaning up
            raise KeyboardInterrupt

    def _saved(self, path: Path, write: Writer) -> Path | None:
        error = self.attempt(lambda: write(path), bool(_slowness(path)))
        if error is None:
            return path
        if isinstance(error, InterruptedError):
            return None
        # A slow file gets one more try, since each means drawing it again.
        spare = self._elsewhere(path, write, bool(_slowness(path)))
        cause = str(error) if isinstance(error, InputError) else f"{path}: {error!r}"
        log.error("%s%s", cause, f". It is saved as {spare} instead." * bool(spare))
        return spare

    def _elsewhere(self, path: Path, write: Writer, is_slow: bool) -> Path | None:
        for spare in _spare_files(path):
            if self.attempt(lambda: write(NewFile(spare)), is_slow) is None:  # noqa: B023
                return spare
            with suppress(OSError):
                spare.unlink()
            if is_slow:
                break
        return None

    def _save_record(self, record: Record) -> None:
        if any(path.suffix.lower() == record.path.suffix for path in self.paths):
            return
        if spare := self._elsewhere(*record, is_slow=False):
            log.warning("The result is saved as %s", spare)
        else:
            log.error("no folder could take the result")


def _slowness(path: Path) -> int:
    suffix = path.suffix.lower()
    return _SLOW.index(suffix) + 1 if suffix in _SLOW else 0


def _spare_files(path: Path) -> Iterator[Path]:
    """A new empty file named like `path`: beside it, and then in each other folder that allows."""
    for folder in (lambda: path.parent, Path, Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError):  # an account may have no home
            yield _new_file(Path(folder()), path)


def _new_file(folder: Path, like: Path) -> Path:
    stem, numbers = like.stem[:_LONGEST_STEM], count(2)
    path = folder / f"{stem}-rescued{like.suffix}"
    while True:
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            path = folder / f"{stem}-rescued-{next(numbers)}{like.suffix}"
        else:
            return path
