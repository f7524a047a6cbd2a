"""A polite kill and a closed terminal end a run as Ctrl-C does: the best so far is kept."""

import math
import signal
import sys
import time

from flowfront.cli.streams import lose_terminal

_ECHO_SECONDS = 1.0  # `timeout` and systemd send two signals at once, which mean one request


def treat_signals_as_ctrl_c() -> None:
    last = -math.inf

    def stop(*_: object) -> None:
        nonlocal last
        before, last = last, time.monotonic()
        if last - before > _ECHO_SECONDS:
            signal.raise_signal(signal.SIGINT)

    def hang_up(*_: object) -> None:
        outlast_hangups()  # the shell and the system each send one
        lose_terminal()
        stop()

    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, stop)
    if hasattr(signal, "SIGBREAK"):  # Ctrl-Break on Windows
        signal.signal(signal.SIGBREAK, stop)
    if _heeds_hangups():
        signal.signal(signal.SIGHUP, hang_up)
    sys.unraisablehook = _unless_ctrl_c


def outlast_hangups() -> None:
    """From now on, the command goes on to its end without its terminal."""
    if _heeds_hangups():
        signal.signal(signal.SIGHUP, lambda *_: lose_terminal())


def _heeds_hangups() -> bool:
    """Windows has none, and `nohup` has them ignored."""
    return hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN


def _unless_ctrl_c(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python would print a traceback for a Ctrl-C that lands in an object's cleaning up."""
    if not issubclass(unraisable.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(unraisable)
