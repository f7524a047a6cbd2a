"""Comparing the MILP's results and exported files with what is known."""

import subprocess

import numpy as np
import pytest

from flowfront.milp.solvers.cbc import _binary


def scores(result):
    return np.array([point.score for point in result.points]).reshape(-1, 2)


def assert_exact(result, front, seed=None):
    assert result.status == ("optimal" if len(front) else "infeasible"), seed
    assert scores(result) == pytest.approx(np.array(front).reshape(-1, 2), abs=1e-6), seed


def solved_file(path):
    """By CBC alone; None if it has no solution."""
    log = subprocess.check_output([_binary(), path, "-preprocess", "off", "-solve"], text=True)
    return float(log.split("Objective value:")[1].split()[0]) if "Optimal solution" in log else None
