"""The solver's log and options, finding CBC, and leaving nothing behind."""

import json
import os
import signal
import subprocess
import time

import psutil
import pulp
import pytest
from distributed import LocalCluster

import flowfront as ff
from flowfront.milp.solvers.cbc import _binary
from support import COMMAND, is_gone, run, wait_until

HARD = ff.generate(9, 3, 2, due_spread=0.2)


@pytest.mark.parametrize(
    ("solver", "sign"), [("highs", "Solving report"), ("cbc", "CBC"), ("appsi_highs", "HiGHS")]
)
def test_the_log_goes_to_standard_error_and_only_on_request(cli, solver, sign):
    logged = cli("solve", "problem2", "--solver", solver, "--solver-log", "--json")
    assert (json.loads(logged.out)["method"], sign in logged.err) == ("milp", True)
    assert sign not in cli("solve", "problem2", "--method", "milp", "--solver", solver).err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_rel_gap": 0.5}),
        ("highs", {"mip_abs_gap": 500}),
        ("highs", {"mip_max_nodes": 1}),
        ("appsi_highs", {"mip_rel_gap": 0.5}),
        ("cbc", {"ratioGap": 0.5}),
        ("cbc", {"allow": 500}),
        ("cbc", {"maxNodes": 1}),
    ],
)
def test_an_option_that_stops_the_solver_early_gives_no_proof(solver, options):
    result = ff.solve("problem3", 0.25, solver=solver, solver_options=options, no_probing=True)
    assert (result.status, result.statistics["solves"]) == ("feasible", 1)
    assert 0 < result.bound < ff.solve("problem3", 0.25).objective
    assert result.options["solver_options"] == options


@pytest.mark.parametrize(
    ("solver", "options"),
    [("highs", {"objective_bound": 1}), ("cbc", {"cutoff": 1}), ("cbc", {"increment": 999})],
)
def test_an_option_that_discards_schedules_voids_the_proof(solver, options):
    result = ff.solve("problem2", solver=solver, solver_options=options)
    assert result.status == "feasible"
    assert f"under the solver option {min(options)!r}" in result.notes[0]


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--solver-option presolve=off --solver-option mip_detect_symmetry=false", 0, ""),
        ("--solver cbc --solver-option cuts=on", 0, ""),
        ("--solver-option nonesuch=1", 2, "HiGHS has no 'nonesuch'"),
        ("--solver-option mip_rel_gap=wide", 2, "HiGHS has no 'mip_rel_gap' that takes 'wide'"),
        ("--solver cbc --solver-option nonesuch=1", 2, "CBC says: No match for nonesuch"),
        ("--solver cbc --solver-option cuts=maybe", 2, "CBC says: Possible options"),
        ("--solver-option presolve", 2, "expected NAME=VALUE"),
        ("--method tree-search --solver-log", 2, "only the method milp"),
    ],
)
def test_options_on_the_command_line(cli, flags, status, message):
    done = cli("solve", "problem2", *flags.split())
    assert (done.status, message in done.err) == (status, True)
    assert done.out.startswith("optimal") == (status == 0)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_export_prints_no_warning(tmp_path, suffix):
    done = run("export", "problem2", "--out", f"m.{suffix}", cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("", f"Wrote m.{suffix}\n")
    assert "c_e_once(1_1)_" in (tmp_path / f"m.{suffix}").read_text()


def test_a_cbc_that_cannot_run_gives_way_to_one_on_the_path(tmp_path, monkeypatch):
    real, foreign = _binary(), tmp_path / "foreign"
    foreign.write_bytes(b"\xcf\xfa\xed\xfe for another processor")
    foreign.chmod(0o755)
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(foreign))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ff.InputError, match="brew install cbc"):
        ff.solve("problem1", solver="cbc")
    (tmp_path / "cbc").symlink_to(real)
    assert ff.solve("problem1", solver="cbc").status == "optimal"


def test_a_slow_start_is_not_taken_from_the_least_search_time(monkeypatch):
    """The clock is moved, so this does not depend on the machine's speed."""
    from flowfront.milp import runs

    clock, opened, granted = [0.0], runs.open_solver, []
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def slowly(*arguments):
        clock[0] += 10
        return opened(*arguments)

    monkeypatch.setattr(runs, "open_solver", slowly)
    monkeypatch.setattr(runs, "pursue", lambda _, __, budget, ___: granted.append(budget))
    ff.front("problem2", method="milp", time_limit=3)
    assert granted[0].remaining == 0.5


def start_solving(tmp_path, arguments, solver):
    """A command that will not end by itself, and the folder of its temporary files."""
    scratch = tmp_path / "scratch"
    scratch.mkdir(exist_ok=True)
    ff.write(HARD, tmp_path / "shop.json")
    (tmp_path / "study.toml").write_text(
        'instances = ["shop.json"]\n'
        f'methods = [{{ method = "milp", solver = "{solver}", formulation = "paper" }}]\n'
    )
    command = [*COMMAND, *arguments]
    environment = os.environ | {"TMPDIR": str(scratch)}
    return psutil.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.DEVNULL), scratch


def busy_solver(parent):
    for child in parent.children(recursive=True):
        try:
            words = " ".join(child.cmdline())
            named = any(name in words for name in ("model.lp", "highs_worker", "solvers.other"))
            if named and child.cpu_times().user > 1:
                return child
        except psutil.NoSuchProcess:
            pass
    return None


@pytest.mark.parametrize(
    ("command", "solver", "how"),
    [
        ("experiment study.toml", "cbc", signal.SIGINT),
        ("experiment study.toml", "appsi_highs", signal.SIGINT),
        ("experiment study.toml", "highs", signal.SIGKILL),
        ("front shop.json --solver cbc --formulation paper", "cbc", signal.SIGKILL),
    ],
)
@pytest.mark.slow
def test_no_solver_or_folder_outlives_its_command(tmp_path, command, solver, how):
    process, scratch = start_solving(tmp_path, command.split(), solver)
    wait_until(lambda: busy_solver(process))
    family = process.children(recursive=True)
    assert list(scratch.glob("flowfront-*"))
    process.send_signal(how)
    assert process.wait(60) == (130 if how == signal.SIGINT else -how)
    wait_until(lambda: all(map(is_gone, family)) and not list(scratch.glob("flowfront-*")), 30)
    assert not list(tmp_path.glob("*/runs/*"))


@pytest.mark.slow
def test_an_interrupted_study_frees_the_clusters_workers(tmp_path):
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        arguments = ["experiment", "study.toml", "--scheduler", cluster.scheduler_address]
        process, _ = start_solving(tmp_path, arguments, "cbc")
        worker = psutil.Process(cluster.workers[0].pid)
        wait_until(lambda: busy_solver(worker))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        wait_until(lambda: all(map(is_gone, worker.children(recursive=True))), 30)
