"""Standard output and error that outlast a closed pipe, a full disk or a lost terminal."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

# Windows reports a closed pipe as EINVAL.
_NO_READER = (errno.EPIPE, errno.EBADF, errno.EIO, errno.EINVAL, errno.ECONNRESET)


class _Forgiving:
    """A text stream that notes its first error in place of raising it, and then drops all text."""

    def __init__(self, stream: Any) -> None:
        self.failure: OSError | None = None
        if stream is None:  # closed from the start
            self.failure = OSError(errno.EBADF, "it is closed")
            stream = open(os.devnull, "w")  # noqa: PTH123, SIM115
        with suppress(AttributeError, OSError):
            stream.reconfigure(errors="backslashreplace")
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._guarded(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._guarded(self._stream.flush)

    def _guarded(self, step: Callable[[], object]) -> None:
        try:
            step()
        except OSError as error:
            self.failure = self.failure or error
            with suppress(OSError):  # what is still buffered would fail again on exit
                _lead_nowhere(self._stream.fileno())


@contextmanager
def forgiving_streams() -> Iterator[None]:
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # the next file that we open would get this number, and with it our text
            _lead_nowhere(descriptor)
    usual = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = forgiving = _Forgiving(usual[0]), _Forgiving(usual[1])
    try:
        yield
    finally:
        for stream in forgiving:
            stream.flush()
        sys.stdout, sys.stderr = usual


def output_failure() -> OSError | None:
    """Why some of standard output was lost, if it was. Each loss is told once."""
    sys.stdout.flush()
    if not isinstance(stream := sys.stdout, _Forgiving):
        return None
    failure, stream.failure = stream.failure, None
    return failure


def lose_terminal() -> None:
    """After a hangup, a terminal may still take text that it will never show."""
    if isinstance(stream := sys.stdout, _Forgiving) and stream.isatty():
        stream.failure = OSError(errno.EIO, "the terminal is gone")


def has_no_reader(failure: OSError) -> bool:
    """As after `| head`, which is no fault, unlike a full disk."""
    return failure.errno in _NO_READER


def _lead_nowhere(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)
    os.set_inheritable(descriptor, True)
