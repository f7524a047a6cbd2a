import logging
import signal
import sys
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import settings

from flowfront.cli import main, options

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "SIGTERM", signal.SIGUSR2)
    log = logging.getLogger("flowfront")
    monkeypatch.setattr(log, "handlers", [])
    monkeypatch.setattr(options, "_STARTED", 0)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["flowfront", *map(str, arguments)])
        options._STARTED = options.time.monotonic()
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    yield invoke
    log.setLevel(logging.NOTSET)
