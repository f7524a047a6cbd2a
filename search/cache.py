"""Compiled kernels on disk, one file for each kernel, signature and processor.

Numba's own cache ignores a folder that it cannot write to, such as one prepared in an image, and
keeps an index that two workers compiling at once can spoil. It also loads a damaged file, which
then crashes the process. Ours needs Numba's private API, so `attach` falls back to Numba's cache
where that API is not as we know it.
"""

import hashlib
import inspect
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
from platformdirs import user_cache_dir

_HASH_BYTES = hashlib.sha256().digest_size

homes: set[Path] = set()
"""The folders that this process's kernels were read from or saved to."""
troubles: list[str] = []
"""Why kernels could not be saved."""


def folders() -> list[Path]:
    """All are read, and the first that can be written to gets new kernels."""
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(given, "flowfront")]
    return [Path(__file__).parent / "__pycache__", Path(user_cache_dir("flowfront", False))]


def attach(function: Any, **options: Any) -> Any:
    """Compile with a cache. The function's name must change with all that it is made of."""
    compiled = numba.njit(**options)(function)
    if _is_api_known() and hasattr(compiled, "_cache"):
        compiled._cache = KernelCache(function.__qualname__)  # as `enable_caching` does
        return compiled
    try:
        compiled = numba.njit(cache=True, **options)(function)
        homes.add(Path(compiled.stats.cache_path))
    except RuntimeError as error:  # it found no folder to write to
        troubles.append(str(error))
    return compiled


@cache
def _is_api_known() -> bool:
    with suppress(ImportError, AttributeError):
        null, result = _private("caching").NullCache, _private("compiler").CompileResult
        needed = (
            result._rebuild, result._reduce, _private("serialize").dumps,
            _private("codegen").CPUCodegen.magic_tuple,
            _private("codegen").CPUCodeLibrary.has_dynamic_globals,
        )  # fmt: skip
        return all(needed) and _methods(null) == _methods(KernelCache)
    return False


def _private(module: str) -> Any:
    return import_module(f"numba.core.{module}")


def _methods(kind: type) -> dict[str, int]:
    """The public ones, each with the count of its parameters."""
    functions = inspect.getmembers(kind, inspect.isfunction)
    return {name: f.__code__.co_argcount for name, f in functions if not name.startswith("_")}


class KernelCache:
    """A cache whose troubles cost a compilation and never the run."""

    cache_path = None  # Numba's statistics ask for it

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in folders():
            with suppress(Exception):  # whatever keeps it from loading, compiling mends
                saved = (folder / self._file(signature, context.codegen())).read_bytes()
                checksum, data = saved[:_HASH_BYTES], saved[_HASH_BYTES:]
                if hashlib.sha256(data).digest() != checksum:
                    continue
                compiled = _private("compiler").CompileResult._rebuild(context, *pickle.loads(data))
                homes.add(folder)
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        name, failures = self._file(signature, compiled.codegen), []
        for folder in folders():
            partial = folder / f"{uuid4().hex}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                data = _private("serialize").dumps(compiled._reduce())
                partial.write_bytes(hashlib.sha256(data).digest() + data)
                partial.replace(folder / name)
            except Exception as error:  # a full disk, or a Numba whose inside differs
                failures.append(f"{folder}: {getattr(error, 'strerror', None) or error}")
                with suppress(OSError):
                    partial.unlink()
            else:
                homes.add(folder)
                return
        troubles.extend(failures)

    def enable(self) -> None:
        """Numba's interface has these three, which a cache that is always on can ignore."""

    disable = flush = enable

    def _file(self, signature: Any, codegen: Any) -> str:
        versions = (numba.__version__, llvmlite.__version__, sys.implementation.cache_tag)
        key = (signature, codegen.magic_tuple(), versions)
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}.kernel"
