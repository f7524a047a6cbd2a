"""Compiling every method's kernels before they are needed."""

import logging
import time
from pathlib import Path

from flowfront.heuristics import paper_algorithms, rehearsals
from flowfront.milp import screening
from flowfront.search import cache
from flowfront.search.cores import available_cores
from flowfront.search.progress import Progress, ticking
from flowfront.search.relaxation import curve
from flowfront.search.running import compile_apart
from flowfront.treesearch import search

log = logging.getLogger("flowfront")
# The slowest come first, for an even finish.
_REHEARSALS = (
    *search.REHEARSALS, *rehearsals.REHEARSALS, *paper_algorithms.REHEARSALS,
    screening.rehearse, curve.rehearse,
)  # fmt: skip


def prepare() -> list[Path]:
    """Compile all kernels that are not cached yet, and return the folders that hold them.

    Raises `OSError` if they cannot be saved.
    """
    log.info("Compiling every method's kernels, which can take a few minutes.")
    began = time.monotonic()

    def look(phase: str = "compiling") -> Progress:
        return Progress(phase, time.monotonic() - began)

    with ticking(look, lambda: look("done"), stop=lambda: None):
        _compile()
    return sorted(cache.homes)


def _compile() -> None:
    if (cores := available_cores()) > 1:
        compile_apart(_REHEARSALS, cores)
    for rehearsal in _REHEARSALS:  # this proves that they load, and makes up for any that failed
        rehearsal()
        if cache.troubles:
            raise OSError(
                f"cannot save compiled kernels ({'; '.join(dict.fromkeys(cache.troubles))}). "
                "Set NUMBA_CACHE_DIR to a folder with room"
            )
