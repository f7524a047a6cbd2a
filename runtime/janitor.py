"""A small process that stops a child and deletes its files if this process dies without doing so.

Nothing in a process survives SIGKILL, but the end of its pipe tells the janitor.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_SCRIPT = """
import os, shutil, signal, sys, time
signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows it shares the console's Ctrl-C
pid = 0
for line in sys.stdin:
    pid = int(line)
try:
    if pid and os.name == "nt":
        os.system(f"taskkill /F /T /PID {pid} >nul 2>&1")
    elif pid:
        os.killpg(pid, signal.SIGKILL)
except OSError:
    pass
for folder in sys.argv[1:] * 20:  # a dying solver may still hold or write a file
    shutil.rmtree(folder, ignore_errors=True)
    if not os.path.exists(folder):
        break
    time.sleep(0.05)
"""


class Janitor:
    """Looks after one child at a time, and after `folder`."""

    def __init__(self, folder: Path | None = None) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _SCRIPT, *([folder] if folder else [])],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def start(self, command: list[str], **options: Any) -> "subprocess.Popen[str]":
        """Start a child in a session of its own, which its own children then share."""
        child = subprocess.Popen(command, text=True, start_new_session=True, **options)
        self._tell(child.pid)
        return child

    def stop(self, child: "subprocess.Popen[str]") -> None:
        """Kill the child and whatever it started, and wait for it."""
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(child.pid, signal.SIGKILL)
        elif child.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(child.pid)], capture_output=True)
        child.kill()
        self._tell(0)  # once it is reaped, its number may go to another process
        child.wait()

    def dismiss(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _tell(self, pid: int) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # a lost janitor is no reason to stop solving
            self._process.stdin.write(b"%d\n" % pid)


def python_environment() -> dict[str, str]:
    """For a Python child, so that it finds this process's packages from any folder."""
    folders = (str(Path(folder).absolute()) for folder in sys.path if folder)
    return {**os.environ, "PYTHONPATH": os.pathsep.join(folders)}
