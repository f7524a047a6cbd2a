"""The command line. Commands import what they need when they run, so `--help` stays quick."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

from flowfront.cli import files, replanning, solving, studies
from flowfront.cli.display import Messages
from flowfront.cli.options import with_groups
from flowfront.cli.terminal import BAD_INPUT, INTERRUPTED, NO_ANSWER, printable
from flowfront.shop.errors import InputError, SolverError

__all__ = ["main"]

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False,
    rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]},
)  # fmt: skip
for command in (
    solving.solve, solving.sweep, solving.front, studies.compare, studies.learning, files.check,
    files.schedule, replanning.replan, files.plot, files.report, files.convert, files.generate,
    files.export, studies.experiment, studies.reproduce, solving.prepare,
):  # fmt: skip
    app.command()(with_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        import flowfront

        print("flowfront", flowfront.__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Schedule hybrid flow shops, trading makespan against total tardiness.

    Start with: flowfront front problem2
    """


def main() -> None:
    # Importing Numba or Pyomo makes a million objects that live to the end. Scanning them again
    # and again, and once more on exit, would be a third of a short command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    logging.getLogger("flowfront").handlers = [Messages()]
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # A scheduler's polite kill is a Ctrl-C too: keep the best so far, and stop the solver.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    status: object = 0
    try:
        app(prog_name="flowfront")
    except SystemExit as stop:
        status = stop.code
    except KeyboardInterrupt:
        status = INTERRUPTED
    except (InputError, SolverError, OSError, MemoryError) as error:
        print(f"error: {printable(str(error) or 'out of memory')}", file=sys.stderr)
        status = BAD_INPUT if isinstance(error, InputError | OSError) else NO_ANSWER
    if status == INTERRUPTED and threading.active_count() > 1:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(INTERRUPTED)  # a compiler thread may still run, and would crash a normal exit
    sys.exit(status if isinstance(status, int) else 0)
