"""The MILP on shops with routes and further rules, and on all objectives, against brute force."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import flowfront as ff
from flowfront.milp import preprocessing
from flowfront.shop.objectives import OBJECTIVES
from flowfront.shop.primitives import Distance, LatestEnd, Primitive
from flowfront.shop.rules import RULES as KNOWN_RULES
from flowfront.shop.rules.rule import Rule
from milp_answers import assert_exact, scores, solved_file
from routed_shops import REGULAR, RULE_FRONTS, RULES, exact_front, random_keys, values_of
from support import least

RETURNING = ff.Instance(
    [1, 1],
    stages=["Print", "Bake"],
    routes=[
        [ff.Step("Print", 3), ff.Step("Bake", 4), ff.Step("Print", 2)],
        [ff.Step("Bake", 2), ff.Step("Print", 5)],
    ],
    due=[9, 8],
)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n == "no-pause")) for n in RULE_FRONTS]
)
def test_the_reference_fronts_are_proven(name):
    result = ff.front(RULES / f"{name}.json", method="milp", threads=1)
    assert_exact(result, RULE_FRONTS[name]["front"])
    assert ff.check(RULES / f"{name}.json", result).valid


@pytest.mark.parametrize(("unaided", "seeds"), [(False, range(25)), (True, range(45, 60))])
def test_mixed_rules_and_objectives_equal_brute_force(unaided, seeds):
    statuses = set()
    for seed in seeds:
        shop, pair = ff.Instance(**random_keys(seed)), random.Random(seed).sample(REGULAR, 2)
        result = ff.front(shop, method="milp", objectives=pair, solver="cbc", unaided=unaided)
        assert_exact(result, exact_front(values_of(seed), *pair), seed)
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


def test_screening_and_probing_lose_no_point_of_a_poor_start(monkeypatch):
    monkeypatch.setattr(preprocessing, "_FEW_OPERATIONS", 0)
    monkeypatch.setattr("flowfront.methods.steps.warm_start_moves", lambda *_: 1)
    cases = 0
    for seed in (*range(150, 165), 826):  # in the last, a case breaks the one order
        result = ff.front(ff.Instance(**random_keys(seed)), solver="cbc")
        assert_exact(result, exact_front(values_of(seed), "makespan", "tardiness"), seed)
        cases += result.statistics.get("cases", 0)
    assert cases > 20


def test_a_sweep_keeps_to_a_limit_on_a_third_objective():
    for seed in filter(values_of, range(60, 66)):
        first, second, third = random.Random(seed).sample(REGULAR, 3)
        most = sorted(own[third] for own in values_of(seed))[len(values_of(seed)) // 4]
        front = exact_front([v for v in values_of(seed) if v[third] <= most + 1e-9], first, second)
        keys = {"objectives": [first, second], "limits": {third: most}, "solver": "cbc"}
        result = ff.sweep(ff.Instance(**random_keys(seed)), [0, 0.4, 1], **keys)
        assert result.status == "optimal", seed
        expected = [least(front, alpha) for alpha in (0, 0.4, 1)]
        assert [point.objective for point in result.points] == pytest.approx(expected), seed


def whole_number_keys(seed):
    """Two jobs of two steps on two machines. Every third is a flow shop."""
    rng = random.Random(seed)
    keys = {
        "machines": [1, 1],
        "stages": ["A", "B"],
        "setups": [[[rng.randint(0, 1) for _ in range(2)] for _ in range(3)] for _ in range(2)],
        "due": [rng.randint(6, 12) for _ in range(2)],
        "weights": [rng.randint(1, 3) for _ in range(2)],
        "anticipatory": rng.random() < 0.5,
    }
    times = [[rng.randint(1, 3) for _ in range(2)] for _ in range(2)]
    if seed % 3 == 0:
        return keys | {"processing": times}
    return keys | {
        "routes": [[{"stage": rng.choice("AB"), "time": t} for t in own] for own in times],
        "any_order": seed % 3 == 1,
        "after": [[], ["1"] * (rng.random() < 0.3)],
        "deadlines": [rng.choice([None, 8]), None],
    }


def over_whole_starts(keys):
    """The earliness-tardiness and the makespan of every valid choice of four whole starts."""
    routes = keys.get("routes") or [
        [{"stage": s, "time": t} for s, t in zip("AB", row, strict=True)]
        for row in keys["processing"]
    ]
    steps = [step for route in routes for step in route]
    start = np.indices([22] * 4, np.int16).reshape(4, -1)
    end = start + np.array([[step["time"]] for step in steps])
    done = np.array([end[:2].max(axis=0), end[2:].max(axis=0)])
    valid = np.zeros(start.shape[1], bool)
    for order in itertools.permutations(range(4)):
        fits, begin, last = np.ones_like(valid), start.copy(), {}
        for s in order:
            stage = "AB".index(steps[s]["stage"])
            before = last.get(stage)
            setup = keys["setups"][stage][0 if before is None else before // 2 + 1][s // 2]
            fits &= start[s] - setup >= (0 if before is None else end[before])
            begin[s] -= setup * (not keys["anticipatory"])
            last[stage] = s
        for s in (0, 2):
            swapped = keys.get("any_order", False) & (begin[s] >= end[s + 1])
            fits &= (begin[s + 1] >= end[s]) | swapped
        if any(keys.get("after", ())):
            fits &= begin[2:].min(axis=0) >= done[0]
        valid |= fits & (done[0] <= (keys.get("deadlines", [None])[0] or np.inf))
    off = np.array(keys["weights"]) @ abs(done - np.array(keys["due"])[:, None])
    return set(zip(off[valid].tolist(), done.max(axis=0)[valid].tolist(), strict=True))


def test_earliness_and_tardiness_equal_brute_force_over_whole_starts(tmp_path):
    delayed, pair = 0, ["earliness_tardiness", "makespan"]
    for seed in range(6):
        keys = whole_number_keys(seed)
        shop, pairs = ff.Instance(**keys), over_whole_starts(keys)
        result = ff.sweep(shop, [0.4, 1], method="milp", objectives=pair, unaided=seed > 2)
        expected = [least(pairs, alpha) for alpha in (0.4, 1)]
        assert result.status == "optimal", seed
        assert [point.objective for point in result.points] == pytest.approx(expected), seed
        assert ff.check(shop, result).valid, seed
        delayed += bool(result.points[1].delays)
        ff.export(shop, tmp_path / "model.lp", 0.4, objectives=pair)
        assert solved_file(tmp_path / "model.lp") == pytest.approx(expected[0]), seed
    assert delayed > 2


def test_a_limit_on_earliness_and_tardiness_holds_a_job_back():
    shop = ff.Instance([1], [[2], [3]], due=[100, 50])
    assert_exact(ff.front(shop, method="milp", limits={"earliness_tardiness": 10}), [(90, 0)])


def test_a_job_waits_for_a_far_due_date_across_closed_time():
    keys = {"due": [500, None], "closed": [[497, 499]], "any_order": True}
    shop = ff.Instance([1, 1], [[3, 2], [4, 1]], **keys)
    result = ff.solve(shop, 1, method="milp", objectives=["earliness_tardiness", "flow_time"])
    assert result.status == "optimal"
    assert result.points[0].values == pytest.approx({"earliness_tardiness": 0, "flow_time": 505})


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_file_has_the_same_optimum(tmp_path, suffix):
    path = tmp_path / f"model.{suffix}"
    for seed in filter(values_of, range(100, 112) if suffix == "lp" else range(112, 124)):
        pair = random.Random(seed).sample(REGULAR, 2) if seed % 2 else REGULAR[:2]
        ff.export(ff.Instance(**random_keys(seed)), path, 0.3, objectives=pair)
        expected = least(exact_front(values_of(seed), *pair), 0.3)
        assert solved_file(path) == pytest.approx(expected, abs=1e-4), seed


def test_steps_of_no_length_do_not_wait_for_each_other():
    """Its second step before its first would need no setup."""
    steps = [{"stage": "1", "time": 0, "family": family} for family in "xy"]
    setups = {"": {"x": 5, "y": 0}, "x": {"x": 0, "y": 5}, "y": {"x": 0, "y": 0}}
    shop = ff.Instance([1], routes=[steps], family_setups=setups)
    assert_exact(ff.front(shop, unaided=True), [(10, 0)])


def test_machines_that_differ_only_in_cost_are_told_apart():
    shop = ff.Instance([[{"cost": 3}, {"cost": 1}]], [[4], [2]])
    for formulation in ("tight", "paper"):
        keys = {"objectives": ["makespan", "cost"], "formulation": formulation, "solver": "cbc"}
        assert_exact(ff.front(shop, **keys), [(4, 10), (6, 6)])


@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_the_unit_of_time_does_not_matter(unit):
    routes = [
        [ff.Step("1", 3 * unit, lag=2 * unit), ff.Step("2", 4 * unit)],
        [ff.Step("2", 6 * unit), ff.Step("1", unit)],
    ]
    keys = {"due": [9 * unit, None], "release": [unit, 0], "deadlines": [None, 7 * unit]}
    result = ff.front(ff.Instance([1, 1], routes=routes, **keys), solver="cbc")
    assert result.status == "optimal"
    assert scores(result) / unit == pytest.approx(np.array([(10, 1)]))


def test_a_return_to_a_stage_is_a_further_job_there():
    model = ff.build_model(RETURNING)
    assert list(model.C) == [(1, 1), (1, 2), (3, 1), (2, 2), (2, 1)]
    assert str(model.end[1, 3].expr) == str(model.completion[1].expr) == "C[3,1]"
    model.x[1, 3, 2, 1].fix(1)  # nothing is printed between the two passes of job 1
    result = ff.solve(RETURNING, 1, model=model)
    assert (result.status, result.objective, result.notes) == ("optimal", 14, ())
    assert [model.processing[key]() for key in model.C] == [3, 4, 2, 2, 5]


def test_own_rows_delay_one_visit_and_own_objectives_count():
    model = ff.build_model(RETURNING)
    model.cooling = pyo.Constraint(expr=model.end[1, 3] >= model.end[1, 2] + 10)
    objectives = {"second": model.completion[2], "worst": model.worst_tardiness}
    result = ff.front(RETURNING, model=model, objectives=objectives)
    assert_exact(result, [(7, 15), (8, 8)])
    assert (result.notes, ff.check(RETURNING, result).valid) == ((), True)


def test_a_bound_on_the_worst_tardiness_of_an_open_shop_holds_for_the_schedule():
    shop = ff.Instance([1, 1], [[3, 2], [4, 1]], due=[5, 30], any_order=True)
    model = ff.build_model(shop)
    model.slow = pyo.Constraint(expr=model.worst_tardiness >= 6)
    result = ff.solve(shop, model=model)
    assert_exact(result, [(11, 6)])
    assert result.notes == ()


class OneMould(Rule):
    """All steps share a mould. The last step waits 3 after the first, and the second ends by 2."""

    keys = ("one_mould",)
    primitives = (Primitive.RESOURCE, Primitive.LEAST_DISTANCE, Primitive.GREATEST_DISTANCE)

    def read(self, given, shop):
        return {"one_mould": given["one_mould"]}

    def translate(self, shop, into):
        if "one_mould" in shop.rules:
            into.exclusive.append(range(len(shop.steps)))
            into.distances.append(Distance(0, len(shop.steps) - 1, 3.0, "one_mould"))
            into.latest_ends.append(LatestEnd(1, 2.0, "one_mould"))


def test_a_new_rule_over_the_primitives_is_served():
    KNOWN_RULES.append(OneMould())
    try:
        shop = ff.Instance([3], [[4], [2], [1]], one_mould=True)
        result = ff.front(shop, unaided=True)
        assert_exact(result, [(10, 0)])
        assert ff.choose(shop, result).completion == (6, 2, 10)
    finally:
        KNOWN_RULES.pop()


def test_refusals(monkeypatch, tmp_path):
    with pytest.raises(ff.InputError, match="paper's model does not cover routes, deadlines"):
        ff.build_model(RETURNING.replace(deadlines=[20, 20]), "paper")
    with pytest.raises(ff.InputError, match="no schedule, because of its deadlines"):
        ff.build_model(RETURNING.replace(deadlines=[8, None]))
    with pytest.raises(ff.InputError, match=r"too large for the MILP.*local-search"):
        ff.build_model(ff.generate(200).replace(any_order=True))
    due = OBJECTIVES["tardiness"](RETURNING)
    monkeypatch.setitem(OBJECTIVES, "flow_time", lambda _: due._replace(target=due.target + 1))
    with pytest.raises(ff.InputError, match="the MILP does not serve flow_time"):
        ff.export(RETURNING, tmp_path / "model.lp", objectives=["makespan", "flow_time"])
