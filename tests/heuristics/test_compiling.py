"""The kernel cache and the second compiling process cannot end or hang a run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from flowfront.scenarios.methods import preparing
from flowfront.search import cache, running
from flowfront.search.budget import Budget
from flowfront.search.compiling import kernel

EVERY_METHOD = """
import flowfront as ff
from flowfront.search.cache import KernelCache

assert all(any(folder.glob("*.kernel")) for folder in ff.prepare())
missed, load = [], KernelCache.load_overload
KernelCache.load_overload = lambda *given: missed.append(given[0]._name) or load(*given)
shops = [ff.generate(12, machines=[3, 1, 4], features=own) for own in (None, "speeds,shifts")]
for shop in (*shops, ff.Instance([2, 1], [[3, 1], [1, 2], [4, 4], [2, 5]], due=[1] * 4)):
    for method in ("auto", "milp", "nsga2", "nswfa"):
        ff.front(shop, method=method, time_limit=1.2 if method == "auto" else 0.4)
print(missed)
"""
KERNEL = """
import importlib.metadata, os
import numba.core.caching

exec(os.environ.get("BEFORE", ""))
from flowfront.search.compiling import kernel
FACTOR = int(os.environ.get("FACTOR", 2))

@kernel
def double(value):
    return FACTOR * value

print(double(21), len(double.stats.cache_hits))
"""


def printed(folder, **variables):
    if not (folder / "script.py").exists():  # Numba's own cache goes by the file's date
        (folder / "script.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    command = [sys.executable, folder / "script.py"]
    return subprocess.check_output(command, env=environment, text=True).split()


@pytest.mark.slow
@pytest.mark.parametrize(
    "damaged",
    [
        lambda data: b"",
        lambda data: data[:-40],
        lambda data: data[:1024] + bytes(512) + data[1536:],
    ],
)
def test_a_damaged_cache_is_compiled_anew_and_mended(tmp_path, damaged):
    assert printed(tmp_path) == ["42", "0"]
    [path] = tmp_path.rglob("*.kernel")
    path.write_bytes(damaged(path.read_bytes()))
    assert (printed(tmp_path), printed(tmp_path)) == (["42", "0"], ["42", "1"])


@pytest.mark.slow
def test_another_constant_or_release_gets_kernels_of_its_own(tmp_path):
    release = {"BEFORE": "importlib.metadata.version = lambda name: '99'"}
    runs = [printed(tmp_path, **change) for change in ({}, {"FACTOR": "3"}, release, {})]
    assert runs == [["42", "0"], ["63", "0"], ["42", "0"], ["42", "1"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "numba.core.caching.NullCache.evict = lambda self: None",
        "numba.core.caching.NullCache.load_overload = lambda self, one, two, more=0: None",
        "import numba.core.ccallback; del numba.core.caching.NullCache",
    ],
)
def test_a_numba_whose_inside_differs_gets_its_own_cache(tmp_path, change):
    assert [printed(tmp_path, BEFORE=change) for _ in range(2)] == [["42", "0"], ["42", "1"]]
    assert {path.suffix for path in (tmp_path / "cache").rglob("*double*")} == {".nbi", ".nbc"}


@pytest.mark.slow
def test_another_processor_gets_kernels_of_its_own(tmp_path):
    runs = [printed(tmp_path, **cpu)[1] for cpu in ({}, {"NUMBA_CPU_NAME": "generic"}) * 2]
    assert runs == ["0", "0", "1", "1"]


def test_a_folder_that_takes_no_kernels_is_still_read(tmp_path, monkeypatch):
    def double(value):
        return 2 * value

    def fresh():
        double.__qualname__ = "double"
        return kernel(double)

    def refusing(path, data, write=Path.write_bytes):
        if path.parent == image:
            raise PermissionError(13, "Read-only file system")
        return write(path, data)

    image, home = tmp_path / "image", tmp_path / "home"
    monkeypatch.setattr(cache, "folders", lambda: [image, home])
    monkeypatch.setattr(cache, "homes", set())
    fresh()(1)
    monkeypatch.setattr(Path, "write_bytes", refusing)
    again = fresh()
    assert (again(2), again(0.25), len(again.stats.cache_hits)) == (4, 0.5, 1)
    assert [len(list(folder.iterdir())) for folder in (image, home)] == [1, 1]


def test_prepare_fails_if_nothing_can_be_saved(cli, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(cache, "troubles", [])
    monkeypatch.setattr(preparing, "available_cores", lambda: 1)
    monkeypatch.setattr(preparing, "_REHEARSALS", [lambda: kernel(lambda value: value)(1)])
    done = cli("prepare")
    assert (done.status, "cannot save compiled kernels" in done.err) == (2, True)


@pytest.mark.slow
def test_prepare_covers_the_kernels_of_every_method():
    assert subprocess.check_output([sys.executable, "-c", EVERY_METHOD], text=True) == "[]\n"


def test_a_helper_that_hangs_is_not_waited_for(monkeypatch):
    done = []

    def rehearsal():
        done.append(True)

    monkeypatch.setattr(running, "_HELPER", "import time; time.sleep(600)")
    monkeypatch.setattr(running, "_HELPER_SECONDS", 0.1)
    helper = running._expected[rehearsal] = running._Helper(rehearsal)
    running.load(rehearsal, Budget())
    assert (done, helper._process.returncode is None) == ([True], False)
