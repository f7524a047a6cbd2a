"""Compiling kernels with Numba and caching them on disk."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from numbers import Number
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import is_jitted
from numpy.typing import NDArray

from flowfront.search.cache import attach

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])
Ints = NDArray[Any]
Index = Any  # an integer of any width; an unsigned one spares the check for a negative index
unsigned = cast(Callable[[Any], int], np.uint32)

# Without Numba's runtime a kernel cannot allocate, and skips all reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_FOR_HELPERS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
with suppress(ImportError):  # it builds on Numba's private classes, and only saves time
    from flowfront.search.linking import HelperCompiler

    _FOR_HELPERS["pipeline_class"] = HelperCompiler


def kernel(function: FunctionT) -> FunctionT:
    """Compile an entry point that Python calls. It releases the GIL and is cached on disk."""
    # Naming it after all that goes into it keeps an edited helper or constant from being ignored.
    sources = _digest(Path(function.__code__.co_filename).parent)
    made_of = repr((sources, sorted(_constants(function.__globals__, set()))))
    function.__qualname__ += "_" + hashlib.sha256(made_of.encode()).hexdigest()[:8]
    return cast(FunctionT, attach(function, nogil=True, **_OPTIONS))


def helper(function: FunctionT) -> FunctionT:
    """Compile a function that only kernels call."""
    return cast(FunctionT, njit(**_FOR_HELPERS)(function))


def inlined(function: FunctionT) -> FunctionT:
    """A helper so small that passing its arguments would cost more than its work."""
    return cast(FunctionT, njit(forceinline=True, **_FOR_HELPERS)(function))


@cache
def _digest(folder: Path) -> str:
    here = Path(__file__)  # every layer's kernels build on those here
    shared = [here, here.with_name("linking.py"), *sorted(here.parent.glob("kernels/*.py"))]
    text = b"".join(path.read_bytes() for path in (*shared, *sorted(folder.glob("*.py"))))
    return hashlib.sha256(version("flowfront").encode() + text).hexdigest()


def _constants(module: dict[str, Any], seen: set[str]) -> Iterator[str]:
    """The numbers that a module and its helpers' modules name, which Numba compiles in.

    Some are imported from files outside the kernels' folders.
    """
    seen.add(module["__name__"])
    for name, value in list(module.items()):
        if isinstance(value, Number):
            yield f"{module['__name__']}.{name}={value!r}"
        elif is_jitted(value) and value.py_func.__module__ not in seen:
            yield from _constants(value.py_func.__globals__, seen)
