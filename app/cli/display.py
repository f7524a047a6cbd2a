"""Progress on standard error: redrawn in place in a terminal, and else a line now and then."""

import logging
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from flowfront.cli.terminal import printable

if TYPE_CHECKING:
    from rich.live import Live

    from flowfront.search.progress import Progress

_FIRST_DRAWING = 0.3  # seconds; a shorter run would only flicker
_FIRST_LINE, _BETWEEN_LINES = 5.0, 10.0
_PHASES = {"bounds": "working out bounds"}


class Messages(logging.Handler):
    """Prints the log, and remembers whether it had an error, which the exit status must show."""

    has_errors = False

    def emit(self, record: logging.LogRecord) -> None:
        self.has_errors |= (is_error := record.levelno >= logging.ERROR)
        print("error: " * is_error + printable(record.getMessage()), file=sys.stderr)


@contextmanager
def displaying(quiet: bool, redraws: bool) -> Iterator[None]:
    """Show the block's runs, or keep to warnings and errors."""
    from flowfront.search.progress import watched_by

    logging.getLogger("flowfront").setLevel(logging.WARNING if quiet else logging.INFO)
    compiling = logging.getLogger("flowfront.compiling")  # a warning only so that Python shows it
    compiling.disabled = quiet
    display = _Display(redraws and sys.stderr.isatty())
    try:
        with watched_by(None if quiet else display.show):
            yield
    finally:
        display.clear()
        compiling.disabled = False


class _Display:
    def __init__(self, redraws: bool) -> None:
        self._redraws, self._next_line = redraws, _FIRST_LINE
        self._live: Live | None = None

    def show(self, progress: "Progress") -> None:
        if progress.phase == "done":
            self.clear()
        elif self._redraws and progress.elapsed >= _FIRST_DRAWING:
            self._draw(progress)
        elif progress.elapsed >= self._next_line:
            self._next_line = progress.elapsed + max(_BETWEEN_LINES, progress.elapsed / 10)
            parts = filter(None, (_phase(progress), _scores(progress)))
            print(": ".join(parts), file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._live:
            self._live.stop()
        self._live, self._next_line = None, _FIRST_LINE

    def _draw(self, progress: "Progress") -> None:
        from rich.console import Console, Group
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        if self._live is None:
            console = Console(stderr=True)
            if not console.is_interactive:  # such as TERM=dumb
                self._redraws = False
                return
            self._live = Live(
                console=console, auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
        left = None if progress.phase == "compiling" else progress.remaining
        total = None if left is None else progress.elapsed + left
        top = Table.grid(padding=(0, 1))
        top.add_row(ProgressBar(total, progress.elapsed, width=20), Text(_phase(progress)))
        self._live.update(Group(top, Text(_scores(progress))), refresh=True)


def _phase(progress: "Progress") -> str:
    name = _PHASES.get(progress.phase, progress.phase)
    if progress.remaining is None or progress.phase == "compiling":
        return f"{name}, {_seconds(progress.elapsed)} so far"
    return f"{name}, {_seconds(math.ceil(progress.remaining))} left"


def _scores(progress: "Progress") -> str:
    from flowfront.shop.leeway import percent

    if progress.makespan is None or progress.tardiness is None:
        return "" if progress.phase == "compiling" else "no schedule yet"
    gap = "no bound yet" if progress.gap is None else f"gap {percent(progress.gap)}"
    if progress.gap in (None, 1) and progress.makespan_gap is not None:
        gap = f"makespan gap {percent(progress.makespan_gap)}"
    return (
        f"makespan {progress.makespan:.2f}, tardiness {progress.tardiness:.2f}, "
        f"{progress.points} point{'s' * (progress.points != 1)}, {gap}"
    )


def _seconds(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 180 else f"{seconds / 60:.0f} min"
