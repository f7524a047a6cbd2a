"""The MILP on waits, buffers, crews, batches, unbroken work, transfer lots and travel."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest

import flowfront as ff
from coupled_shops import TOLERANCE, plant_values, random_plant
from flowfront.milp.problem import Problem
from flowfront.shop.primitives import Distance, Entry
from flowfront.shop.rules.under_way import Carried
from milp_answers import assert_exact, scores, solved_file
from routed_shops import REGULAR, RULE_FRONTS, RULES, exact_front
from support import least

FEW_SEEDS = [*range(12), *range(14, 19)]  # the others take a second or more
JUST_IN_TIME = ["earliness_tardiness", "makespan"]
SETTER = [{"name": "Setter", "size": 1, "for": "setups"}]


def front(shop, **keys):
    return ff.front(shop, method="milp", solver="cbc", unaided=True, threads=1, **keys)


def assert_rows_hold(schedule):
    """As they must for the schedule to start a solver."""
    problem = Problem.plain(schedule.instance, "tight")
    values = problem.values(schedule, {})
    rows = problem.rows_within(schedule.makespan + 3)
    assert [row for row in rows if row.at(values) < -1e-7] == []


def assert_brute_force_agrees(seed, pair, **keys):
    shop, exact = ff.Instance(**random_plant(seed)), exact_front(plant_values(seed), *pair)
    result = ff.front(shop, method="milp", objectives=pair, solver="cbc", threads=1, **keys)
    assert result.status == ("optimal" if exact else "infeasible"), seed
    assert scores(result) == pytest.approx(np.reshape(exact, (-1, 2)), abs=TOLERANCE), seed
    if exact:
        assert ff.check(shop, result).valid, seed
        assert_rows_hold(ff.choose(shop, result))
    return result.statistics


@pytest.mark.parametrize(
    "seeds", [FEW_SEEDS, pytest.param(range(174, 198), marks=pytest.mark.slow)]
)
def test_mixed_rules_and_objectives_equal_brute_force(seeds):
    for seed in seeds:
        assert_brute_force_agrees(seed, random.Random(seed).sample(REGULAR, 2), unaided=True)


def test_windows_screening_and_probing_lose_no_point_of_a_poor_start(monkeypatch):
    monkeypatch.setattr("flowfront.milp.preprocessing._FEW_OPERATIONS", 0)
    monkeypatch.setattr("flowfront.methods.steps.warm_start_moves", lambda *_: 1)
    counts = [
        assert_brute_force_agrees(seed, REGULAR[:2]) for seed in filter(plant_values, FEW_SEEDS)
    ]
    assert any(own["cases"] for own in counts)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_solver_takes_the_warm_start(solver):
    result = ff.solve(RULES / "mixed2.json", method="milp", solver=solver, threads=1)
    assert_exact(result, RULE_FRONTS["mixed2"]["front"][1:])
    assert result.statistics["warm_starts"] == result.statistics["solves"] > 0


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_file_has_the_same_optimum(tmp_path, suffix):
    path = tmp_path / f"model.{suffix}"
    for seed in filter(plant_values, range(7) if suffix == "lp" else range(7, 12)):
        pair = random.Random(seed).sample(REGULAR, 2) if seed % 2 else REGULAR[:2]
        ff.export(ff.Instance(**random_plant(seed)), path, 0.3, objectives=pair)
        expected = least(exact_front(plant_values(seed), *pair), 0.3)
        assert solved_file(path) == pytest.approx(expected, abs=TOLERANCE), seed


def test_a_step_cannot_begin_as_its_machine_closes():
    """Unless the first step waits, the second would have to begin at 4."""
    shop = ff.Instance([1, [{"closed": [[4, 7]]}]], [[4, 2]], max_waits=[[0, None]])
    assert_exact(front(shop), [(9, 0)])


def test_work_that_must_end_after_closed_time_keeps_a_sliver():
    machines = [[{"closed": [[4, 7]]}], [{"ready": 6}]]
    assert_exact(front(ff.Instance(machines, [[3, 2]], max_waits=[[0, None]])), [(9.00001, 0)])


def test_a_job_waits_for_the_one_shift_that_fits_it():
    week = {"time_unit": "hours", "start": "2027-01-04T00:00", "no_pause": [True, True]}
    week["shifts"] = {"mon": "08:00-12:00", "fri": "08:00-14:00"}
    shop = ff.Instance([1, 1], [[3, 2], [3, 3]], max_waits=[[0, None]] * 2, **week)
    assert_exact(front(shop), [(168 + 96 + 13, 0)])  # each job needs a Friday
    assert_exact(front(shop.replace(processing=[[3, 2], [3, 4]])), [])


def test_a_batch_takes_one_position_one_setup_and_its_longest_time():
    keys = {"families": ["x"] * 3, "family_setups": {"": {"x": 4}, "x": {"x": 4}}}
    keys |= {"batches": [2], "learning_rate": 0.5, "learning_on": "both"}
    shop = ff.Instance([[{"cost": 2}]], [[8], [6], [2]], **keys)
    # Alone, job 3 ends at 4 + 2. The batch is second, and takes half of 4 + 8.
    assert_exact(front(shop, objectives=["cost", "flow_time"]), [(24, 30)])


@pytest.mark.parametrize("unit", [1e-3, 1e5])
def test_the_unit_of_time_does_not_matter(unit):
    keys = {"max_waits": [[2 * unit, None], [None, None]], "transfers": [[None, None], [0.5, None]]}
    keys["travel"] = [{"from": "1/M1", "to": "2/M1", "time": unit}]
    shop = ff.Instance([1, 1], np.array([[2, 3], [4, 8]]) * unit, due=[None, 11 * unit], **keys)
    result = front(shop)
    assert result.status == "optimal"
    assert scores(result) / unit == pytest.approx(np.array([(14, 0)]))


@pytest.mark.parametrize(
    ("keys", "off_target"),
    [
        ({"processing": [[2], [3]], "batches": [2]}, 1),  # both end at 11
        # Job 2 has the crew from 8 to 11, so job 1 ends at 8.
        ({"processing": [[2], [3]], "machines": [2], "crews": [SETTER[0] | {"for": "both"}]}, 2),
        # Job 2 ends at 11, and leaves the first machine at 8. Job 1 then takes 4 + 1.
        ({"processing": [[4, 1], [1, 3]], "max_waits": [[0, None]] * 2, "due": [12, 11]}, 1),
        # Job 1 would end in closed time. It is 1 early, or 2 late and a sliver.
        ({"processing": [[2], [3]], "no_pause": [True], "closed": [[9, 12]], "due": [10, 15]}, 1),
    ],
)
def test_earliness_and_tardiness(keys, off_target):
    keys = {"machines": [1] * len(keys["processing"][0]), "due": [10, 11], "weights": [1, 3]} | keys
    result = ff.solve(shop := ff.Instance(**keys), 1, method="milp", objectives=JUST_IN_TIME)
    assert (result.status, ff.check(shop, result).valid) == ("optimal", True)
    assert result.objective == pytest.approx(off_target)


def entry(step, machine, end, left=None, least=0.0, passed=None, **keys):
    distance = Distance(-1, step, least, "routes", travels=True, **keys)
    return Entry(distance, machine, end if passed is None else passed, end, left)


def under_way(shop, entries=(), busy=(), queued=()):
    names = [resource.name for resource in shop.primitives.resources]
    carried = Carried(list(entries), dict.fromkeys(names, busy), dict.fromkeys(names, queued))
    return shop.carrying(under_way=carried)


def completion(shop):
    """With the least flow time."""
    result = ff.solve(shop, 1, objectives=["flow_time", "makespan"], solver="cbc", unaided=True)
    if result.status == "infeasible":
        return None
    assert result.status == "optimal"
    assert_rows_hold(schedule := ff.choose(shop, result))
    return schedule.completion


def test_work_under_way_travels_waits_and_sends_lots():
    ways = [{"from": "1/M2", "to": f"2/M{k}", "time": time} for k, time in ((1, 5), (2, 2))]
    shop = ff.Instance([2, 2], [[None, 8]], travel=ways)
    assert completion(under_way(shop, [entry(0, 1, 10, 10, least=1)])) == (21,)
    # A quarter of its 8 comes after the last lot, which arrives at 13.
    assert completion(under_way(shop, [entry(0, 1, 10, 10, 1, passed=3, share=0.25)])) == (15,)
    shop = ff.Instance([1, 1], [[None, 8], [None, 2]])
    assert completion(under_way(shop, [entry(0, 0, 1, 1, most=1)])) == (10, 2)
    assert completion(under_way(shop, [entry(0, 0, 1, 1, most=0.5)])) == (9, 11)
    assert (
        completion(under_way(shop, [entry(0, 0, 1, 1, most=0), entry(1, 0, 2, 2, most=0)])) is None
    )


def test_work_under_way_holds_machines_buffers_and_crews():
    shop = ff.Instance([2, [{"ready": 6}]], [[None, 1], [3, None], [3, None]], buffers=[None, 0])
    blocking = under_way(shop, [entry(0, 0, 2)], queued=[0])
    assert sorted(completion(blocking)) == [3, 6, 7]  # one machine is blocked until 6
    shop = ff.Instance([1, [{"ready": 6}]], [[None, 1], [None, 2], [3, None]], buffers=[None, 1])
    # Job 1 has the place until 6. Job 2 then moves into it, and frees the machine for job 3.
    waiting = under_way(shop, [entry(0, 0, 0, 0), entry(1, 0, 2)], queued=[0, 1])
    assert completion(waiting) == (7, 9, 9)
    over_full = under_way(shop, [entry(0, 0, 0, 0), entry(1, 0, 2, 2)], queued=[0, 1])
    assert completion(over_full) == (7, 9, 3)
    shop = ff.Instance([2], [[3], [4]], crews=[{"name": "Crew", "size": 2, "for": "processing"}])
    assert completion(under_way(shop, busy=[(0, 5), (3, 20)])) == (3, 9)


def test_own_rows_on_starts_and_batches():
    shop = ff.Instance([1, 1], [[4, 1], [2, 1]], batches=[2, None], max_waits=[[1, None]] * 2)
    model = ff.build_model(shop)
    model.material = pyo.Constraint(expr=model.start[2, 1] >= 10)
    model.join[1, 2, 1, 1].fix(1)
    result = ff.solve(shop, 1, model=model, solver="cbc")
    assert (result.status, result.objective, result.notes) == ("optimal", 16, ())
    assert ff.check(shop, result).valid
    assert [model.start[1, 1].value, model.processing[2, 1]()] == [10, 4]


def test_a_window_that_the_solver_places_among_a_crews_turns():
    shop = ff.Instance([2], [[3], [4]], crews=[{"name": "Crew", "size": 1, "for": "both"}])
    model = ff.build_model(shop)
    model.stop, model.after = pyo.Var(bounds=(2, 3)), pyo.Var([1, 2], within=pyo.Binary)
    model.window = pyo.ConstraintList()
    for j in (1, 2):
        model.window.add(model.C[j, 1] <= model.stop + 1000 * model.after[j])
        model.window.add(model.start[j, 1] >= model.stop + 5 - 1000 * (1 - model.after[j]))
    result = ff.solve(shop, 1, model=model)
    assert (result.status, result.points[0].variables["stop"]) == ("optimal", 3)
    assert ff.choose(shop, result).completion == (3, 12)


def test_the_papers_formulation_names_what_it_lacks():
    with pytest.raises(ff.InputError, match="paper's model does not cover crews"):
        ff.build_model(ff.Instance([1], [[1], [2]], crews=SETTER), "paper")
