"""The kernel cache and the second compiling process cannot end or hang a run."""

import os
import subprocess
import sys

import pytest

from flowfront.search import running
from flowfront.search.budget import Budget

KERNEL = """
from flowfront.search.compiling import kernel

@kernel
def double(value):
    return 2 * value

print(double(21), len(double.stats.cache_hits))
"""


@pytest.mark.parametrize(("pattern", "kept"), [("*.nbi", 0), ("*.nbi", 40), ("*.nbc", 0)])
def test_a_damaged_cache_is_compiled_anew_and_mended(tmp_path, pattern, kept):
    (tmp_path / "script.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def printed():
        command = [sys.executable, tmp_path / "script.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert printed() == ["42", "0"]
    [path] = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[:kept])
    assert (printed(), printed()) == (["42", "0"], ["42", "1"])


def test_a_helper_that_hangs_is_not_waited_for(monkeypatch):
    done = []

    def rehearsal():
        done.append(True)

    monkeypatch.setattr(running, "_HELPER", "import time; time.sleep(600)")
    monkeypatch.setattr(running, "_HELPER_SECONDS", 0.1)
    helper = running._expected[rehearsal] = running._Helper(rehearsal)
    running.load(rehearsal, Budget())
    assert (done, helper._process.returncode is None) == ([True], False)
