"""CP-SAT against brute force, and what it says of its rounding and of conflicts."""

import itertools
import random
import subprocess
import sys

import numpy as np
import pytest

import flowfront as ff
from flowfront.methods import steps
from routed_shops import REGULAR, RULE_FRONTS, RULES, exact_front, random_keys, values_of


def scores(result):
    return np.array([point.score for point in result.points]).reshape(-1, 2)


@pytest.mark.parametrize("method", ["cp-sat", "auto"])
@pytest.mark.parametrize("name", RULE_FRONTS)
def test_it_proves_the_reference_fronts(name, method):
    result = ff.front(RULES / f"{name}.json", method=method, threads=1)
    assert (result.status, result.proved_by) == ("optimal", "cp-sat")
    assert scores(result) == pytest.approx(np.array(RULE_FRONTS[name]["front"]))
    assert ff.check(RULES / f"{name}.json", result).valid


@pytest.mark.parametrize("first", range(0, 240, 60))
def test_it_proves_the_fronts_of_mixed_rules(first):
    for seed in range(first, first + 60):
        shop, pair = ff.Instance(**random_keys(seed)), random.Random(seed).sample(REGULAR, 2)
        result = ff.front(shop, method="cp-sat", objectives=pair, threads=1)
        exact = exact_front(values_of(seed), *pair)
        assert result.status == ("optimal" if exact else "infeasible"), seed
        assert scores(result) == pytest.approx(np.array(exact).reshape(-1, 2), abs=1e-6), seed
        assert ff.check(shop, result).valid == bool(exact), seed


def test_it_proves_weighted_sums_under_a_limit_from_a_warm_start(monkeypatch):
    monkeypatch.setattr(steps, "_TINY", 0)
    monkeypatch.setattr(steps, "warm_start_moves", lambda *_: 3)
    solves = warm_starts = 0
    for seed in filter(values_of, range(40)):
        first, second, third = random.Random(seed).sample(REGULAR, 3)
        most = sorted(own[third] for own in values_of(seed))[len(values_of(seed)) // 2]
        within = [own for own in values_of(seed) if own[third] <= most + 1e-9]
        keys = {"objectives": [first, second], "limits": {third: most}, "threads": 1}
        result = ff.sweep(ff.Instance(**random_keys(seed)), [0, 0.3, 1], method="cp-sat", **keys)
        assert result.status == "optimal", seed
        for point in result.points:
            least = min(point.alpha * o[first] + (1 - point.alpha) * o[second] for o in within)
            assert point.objective == pytest.approx(least, abs=1e-6), seed
        solves += result.statistics["solves"]
        warm_starts += result.statistics["warm_starts"]
    assert warm_starts > 0.7 * solves


@pytest.mark.parametrize("seed", range(6))
def test_earliness_against_every_whole_start(seed):
    rng = random.Random(seed)
    times, due, weights = ([rng.randint(*span) for _ in "abc"] for span in ((1, 4), (4, 9), (1, 3)))
    least = min(
        sum(w * abs(end - d) for end, d, w in zip(ends, due, weights, strict=True))
        for ends in itertools.product(*(range(time, 20) for time in times))
        if all(
            ends[i] <= ends[k] - times[k] or ends[k] <= ends[i] - times[i]
            for i, k in itertools.combinations(range(3), 2)
        )
    )
    shop = ff.Instance([1], [[time] for time in times], due=due, weights=weights)
    result = ff.solve(shop, 1, method="cp-sat", objectives="earliness-tardiness,makespan")
    assert (result.status, result.objective) == ("optimal", pytest.approx(least))


def test_a_machine_too_slow_for_a_limit_is_just_not_chosen():
    setups = [[[1, 1], [0, 2], [1, 0]]]
    shop = ff.Instance([2], [[[2, 50]], [[3, 50]]], setups=setups)
    result = ff.solve(shop, 1, method="cp-sat", limits={"makespan": 10}, threads=1)
    assert (result.status, result.objective) == ("optimal", 7)


def test_a_front_that_is_a_line_is_not_called_complete():
    shop = ff.Instance([1], [[2]], due=[10])
    result = ff.front(shop, method="cp-sat", objectives="makespan,earliness-tardiness")
    assert (result.status, "samples" in result.notes[0]) == ("feasible", True)
    assert scores(result).sum(axis=1) == pytest.approx(10)
    assert scores(result)[[0, -1], 0] == pytest.approx([2, 10])


def test_it_states_its_rounding():
    learning = ff.front("problem2", method="cp-sat")
    assert scores(learning) == pytest.approx(scores(ff.front("problem2")))
    assert 0 < learning.statistics["makespan_resolution"] < 1e-4
    whole = ff.front(RULES / "routes.json", method="cp-sat", learning_rate=1)
    assert whole.statistics["makespan_resolution"] == 0


def test_rounding_that_blurs_the_answer_gives_no_proof():
    setups = [[[0, 0, 0], [0, 1e9, 0.3], [0.2, 0, 0.4], [0.1, 0.6, 0]]]
    shop = ff.Instance([1], [[1 / 3], [2**0.5], [0.7]], setups=setups, due=[1, 2, 1])
    result, exact = ff.solve(shop, 0.5, method="cp-sat"), ff.solve(shop, 0.5)
    assert (result.status, "rounding" in result.notes[0]) == ("feasible", True)
    assert result.bound <= exact.objective <= result.objective


@pytest.mark.parametrize("method", ["cp-sat", "auto"])
def test_a_conflict_names_its_jobs_and_rules(method):
    shop = ff.Instance(
        [1], [[4], [4], [3], [1]], jobs=list("ABCD"), deadlines=[None, 9, 6, 30],
        after=[[], ["A"], [], ["C"]],
    )  # fmt: skip
    result = ff.front(shop, method=method)
    assert result.status == "infeasible"
    assert result.notes == (
        "No schedule keeps all of these: after: job 'B' waits for 'A'; deadlines: job 'B' is "
        "complete by 9; deadlines: job 'C' is complete by 6.",
    )


def test_learning_by_time_is_refused():
    shop = ff.read("problem2").replace(learning_gain="time")
    with pytest.raises(ff.InputError, match="cp-sat does not serve learning by time"):
        ff.front(shop, method="cp-sat")


def test_or_tools_stays_out_of_this_process():
    script = (
        "import sys, flowfront as ff; ff.front(sys.argv[1], method='cp-sat');"
        "print('ortools' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, RULES / "routes.json"], capture_output=True
    )
    assert done.stdout.strip() == b"False"
