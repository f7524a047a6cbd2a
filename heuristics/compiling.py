"""Compiling kernels with Numba, caching them on disk, and running them under a budget."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numpy.typing import NDArray

from flowfront.shop.budget import LEAST_SECONDS, Budget, OutOfTime

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])
Ints = NDArray[Any]

log = logging.getLogger("flowfront")
# Without Numba's runtime a kernel cannot allocate, and skips all reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_POLL_SECONDS = 0.02
_loading: dict[Callable[[], None], Future[None]] = {}


def kernel(function: FunctionT) -> FunctionT:
    """Compile an entry point that Python calls. It releases the GIL and is cached on disk."""
    # Numba notices changes to a kernel's own file only. Naming the cache after all the sources
    # it may call keeps an edited helper from being ignored.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    compiled = njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write: compile in each process instead
        compiled.enable_caching()
    return cast(FunctionT, compiled)


def helper(function: FunctionT) -> FunctionT:
    """Compile a function that only kernels call."""
    return cast(FunctionT, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: FunctionT) -> FunctionT:
    """A helper so small that passing its arguments would cost more than its work."""
    return cast(FunctionT, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


@cache
def _digest(folder: Path) -> str:
    here = Path(__file__)  # every layer's kernels build on the heuristics' own
    sources = [here, *sorted(here.parent.glob("kernels/*.py")), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


class _Announcer(event.Listener):  # type: ignore[misc]
    compiling = False

    def on_start(self, _: object) -> None:
        if not self.compiling:
            log.warning("Compiling the search kernels. They are cached, so later runs skip this.")
        self.compiling = True

    def on_end(self, _: object) -> None:
        pass


def load(rehearsal: Callable[[], None], budget: Budget) -> None:
    """Run `rehearsal` once per process so that its kernels are ready, at no cost to the search.

    Raises `OutOfTime` on Ctrl-C, which the compiler itself would ignore for many seconds.
    """
    started = time.monotonic()
    announcer = _Announcer()
    mine: Future[None] = Future()
    ready = _loading.setdefault(rehearsal, mine)

    def rehearse() -> None:
        try:
            with event.install_listener("numba:compile", announcer):
                rehearsal()
            ready.set_result(None)
        except BaseException as error:
            ready.set_exception(error)

    if ready is mine:
        threading.Thread(target=rehearse, daemon=True).start()
    while wait([ready], _POLL_SECONDS).not_done and not budget.interrupted:
        pass
    budget.exclude(time.monotonic() - started, np.inf if announcer.compiling else LEAST_SECONDS)
    if not ready.done():
        raise OutOfTime
    ready.result()


def run_together(
    tasks: Sequence[Callable[[], object]], stop: Ints, due: Callable[[], float]
) -> None:
    """Run each task in a thread, and raise the flag `stop[0]` once `due()` seconds reach 0."""
    stop[0] = due() <= 0
    with ThreadPoolExecutor(len(tasks)) as pool:
        futures = [pool.submit(task) for task in tasks]
        try:
            while wait(futures, min(_POLL_SECONDS, max(due(), 0.001))).not_done:
                if due() <= 0:
                    stop[0] = 1
        except BaseException:
            stop[0] = 1
            raise
    for future in futures:
        future.result()


def stop_flag() -> Ints:
    return np.zeros(1, np.int64)
