import logging
import re
import sys
import time

import pytest

import flowfront as ff
from flowfront.cli import display
from flowfront.runtime import running
from flowfront.runtime.budget import Budget
from flowfront.runtime.compiling import kernel
from plants import PLANT

RUN = ("front", "shop.json", "--method", "nsga2", "--time-limit", 2)
SCORES = r"makespan [\d.]+, tardiness [\d.]+, \d+ points?, (makespan )?gap [\d.]+%"


@pytest.fixture
def shop(cli, monkeypatch):
    monkeypatch.setattr(display, "_FIRST_LINE", 0.3)
    monkeypatch.setattr(display, "_BETWEEN_LINES", 0.3)
    ff.write(ff.generate(30, due_spread=0.3), "shop.json")


def test_without_a_terminal_there_is_a_line_now_and_then_unless_quiet(cli, shop):
    done = cli(*RUN)
    assert re.search(rf"^nsga2, \d s left: {SCORES}$", done.err, re.MULTILINE)
    assert "\x1b" not in done.err + done.out
    quiet = cli(*RUN, "--quiet")
    assert (quiet.err, quiet.out[:8]) == ("", "feasible")


def test_a_terminal_is_redrawn_and_left_clean(cli, shop, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    done = cli(*RUN, "--json")
    assert re.search(rf"nsga2, \d s left\s+{SCORES}", done.err)
    assert done.err.rindex("\x1b[?25h") > done.err.rindex("nsga2")  # the cursor is back
    assert done.out.startswith("{")


def test_compiling_is_a_phase_and_quiet_hides_its_note(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    running._announce.cache_clear()
    budget, seen = Budget(), []

    def warm_up():
        kernel(lambda value: value)(1)
        deadline = time.monotonic() + 60
        while not budget.board.is_compiling and time.monotonic() < deadline:
            time.sleep(0.01)
        seen.append(budget.board.is_compiling)

    with caplog.at_level(logging.INFO, "flowfront"), display.displaying(quiet=True, redraws=False):
        running.load(warm_up, budget)
    assert (seen, budget.board.is_compiling, caplog.text) == ([True], False, "")


def test_the_closing_table_has_dates_and_late_jobs(cli):
    ff.write(PLANT, "plant.json")
    assert re.search(
        r"finishes  late jobs.*\n.* Tue 2027-03-02 \d\d:\d\d +1 ", cli("front", "plant.json").out
    )


def test_a_long_front_is_thinned(cli, monkeypatch):
    points = [ff.Point(10 + i, 900 / (1 + i), []) for i in range(40)]
    result = ff.Result(ff.Status.FEASIBLE, "auto", 1, tuple(points))
    monkeypatch.setattr("flowfront.cli.options.Running.run", lambda *_: result)
    thinned, whole = (cli("front", "problem2", *flag).out for flag in ((), ["--all-points"]))
    numbers = re.findall(r"^ +(\d+) ", thinned, re.MULTILINE)
    assert (len(numbers), numbers[0], numbers[-1], "6" in numbers) == (12, "1", "40", True)
    assert "12 of the 40 points; 6 is the knee" in thinned
    assert len(re.findall(r"^ +\d+ ", whole, re.MULTILINE)) == 40
