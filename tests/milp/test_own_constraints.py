"""A researcher's own rows, bounds and variables hold in the schedule that comes back."""

import pickle

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import flowfront as ff
from rules import Rules, add_rules, broken, brute_scores, random_rules, solved_directly
from support import assert_front, least, nondominated_pairs, pairs, random_shop

solvers = pytest.mark.parametrize("solver", ["highs", "cbc"])
formulations = pytest.mark.parametrize("formulation", ["tight", "paper"])
TWO = ff.Instance([1], [[10], [20]], due=[10, 100])
FOUR = ff.generate(4, 2, [2, 1], due_spread=0.1)


@solvers
@formulations
@pytest.mark.slow
def test_random_rules_give_the_optimum_of_pyomo_and_of_brute_force(solver, formulation):
    statuses, delayed = set(), 0
    for seed in range(24 if formulation == "tight" else 10):
        sizes = [(3, 2), (4, 1), (2, 3), (4, 2)][: 4 if formulation == "tight" else 3]
        shop = random_shop(seed, sizes[seed % len(sizes)], features=formulation == "tight")
        rules = random_rules(shop, seed, ff.solve(shop, 1).objective)
        model, alpha = add_rules(ff.build_model(shop, formulation), shop, rules), seed % 5 / 4
        scores = brute_scores(shop, rules)
        direct = solved_directly(model, lambda m, a=alpha: a * m.makespan + (1 - a) * m.tardiness)
        result = ff.solve(shop, alpha, model=model, solver=solver)
        statuses.add(result.status)
        if not scores:
            assert (result.status, direct) == ("infeasible", None), seed
            continue
        assert (result.status, result.notes) == ("optimal", ()), seed
        assert result.objective == pytest.approx(least(scores, alpha), abs=1e-5), seed
        assert result.objective == pytest.approx(direct, abs=1e-3), seed
        assert broken(ff.choose(shop, result), rules) == [], seed
        delayed += bool(result.points[0].delays)
    assert delayed > 2
    assert formulation == "paper" or statuses == {"optimal", "infeasible"}


@solvers
@pytest.mark.slow
def test_fronts_under_random_rules_equal_brute_force(solver):
    for seed in range(100, 108):
        shop = ff.generate(4, 2, seed=seed, due_spread=0.3)
        rules = random_rules(shop, seed, ff.solve(shop, 1).objective)
        result = ff.front(shop, model=add_rules(ff.build_model(shop), shop, rules), solver=solver)
        expected = nondominated_pairs(brute_scores(shop, rules))
        assert result.status == ("optimal" if expected else "infeasible")
        assert_front(result, expected)
        assert not any(broken(ff.evaluate(shop, point), rules) for point in result.points)


@solvers
@pytest.mark.parametrize("big", [1e4, 1e9])
def test_a_maintenance_window_is_kept_free_whatever_its_big_m(solver, big):
    rules = Rules([], [], [], [(2, 250, 330)])
    model = add_rules(ff.build_model(FOUR), FOUR, rules, big)
    result = ff.solve(FOUR, model=model, solver=solver)
    schedule = ff.choose(FOUR, result)
    assert (result.status, broken(schedule, rules)) == ("optimal", [])
    assert result.objective == pytest.approx(least(brute_scores(FOUR, rules), 0.5))
    for op in schedule.operations[4:]:
        side = float(op.end > 250 + 1e-6)
        assert result.points[0].variables[f"after[0,{op.job + 1}]"] == side
        assert (model.after[0, op.job + 1].value, model.C[op.job + 1, 2].value) == (side, op.end)


@formulations
def test_any_name_is_the_users(formulation):
    names = "goal excluded timing once chain late last machines closed fixed_arcs J eq6 eq11 setup"
    for name in [*names.split(), "formulation", "fingerprint", "origin", "horizon", "late_jobs"]:
        model = ff.build_model(TWO, formulation)
        setattr(model, name, pyo.Constraint(expr=model.C[2, 1] <= 20))
        result = ff.solve(TWO, model=model, solver="cbc")
        assert (pairs(result), result.notes) == ([(30, 20)], ()), name


def test_the_names_of_the_first_release_can_still_be_read():
    tight, paper = ff.build_model(FOUR), ff.build_model(FOUR, "paper")
    assert (list(tight.J), tight.formulation) == ([1, 2, 3, 4], "tight")
    assert (len(tight.once), len(tight.timing.arrival), len(paper.eq6)) == (8, 4, 8)


@formulations
@pytest.mark.parametrize(
    ("change", "completion"),
    [
        (lambda m: m.C[1, 1].setlb(15), (15, 35)),
        (lambda m: m.C[1, 1].fix(12.5), (12.5, 32.5)),
        (lambda m: m.C[2, 1].setub(25), (30, 20)),
        (lambda m: m.T[1].setlb(4), (14, 34)),
        (lambda m: m.Cmax.setlb(70), (10, 70)),
        (lambda m: m.add_component("late", pyo.Constraint(expr=m.late_jobs >= 2)), None),
        (lambda m: m.C[2, 1].setlb(1e6), (10, 1e6)),  # far beyond the model's own horizon
    ],
)
def test_bounds_hold_for_the_schedule_and_not_just_the_variable(formulation, change, completion):
    model = ff.build_model(TWO, formulation)
    change(model)
    result = ff.solve(TWO, 0.1, model=model)
    schedule = ff.choose(TWO, result)
    assert result.status == "optimal"
    assert schedule.completion == pytest.approx(completion or (10, 100), rel=1e-5)
    assert completion or schedule.late_jobs == 2


def test_no_operation_waits_without_need():
    model = ff.build_model(FOUR)
    model.C[1, 1].setlb(400)
    assert ff.solve(FOUR, 1, model=model).points[0].delays[1] == {}
    loose = ff.build_model(FOUR)
    loose.C[1, 1].setlb(1)
    result = ff.front(FOUR, model=loose)
    assert result.to_dict()["format"] == 1
    assert_front(result, pairs(ff.front(FOUR)))


@solvers
def test_no_operation_waits_for_a_binary_that_could_be_set_otherwise(solver):
    shop = ff.Instance([3], [[10], [12], [100]])
    for side in (0, 1):
        model = ff.build_model(shop)
        model.y = pyo.Var([1, 2], within=pyo.Binary)
        model.rows = pyo.Constraint(
            [1, 2], rule=lambda m, j, s=side: m.C[j, 1] >= 50 * (m.y[j] if s else 1 - m.y[j])
        )
        assert ff.solve(shop, model=model, solver=solver).points[0].delays == []


@pytest.mark.slow
@solvers
@formulations
def test_a_horizon_is_named_when_it_alone_is_to_blame(solver, formulation):
    def solved(horizon, latest=None):
        model = ff.build_model(TWO, formulation, horizon=horizon)
        model.C[1, 1].bounds = (500, latest)
        return ff.solve(TWO, model=model, solver=solver)

    for horizon in (5, 400):
        result = solved(horizon)
        assert (result.status, result.points) == ("unknown", ())
        assert f"horizon of {horizon}. Only the horizon is to blame" in result.notes[0]
    assert (solved(400, latest=450).status, solved(400, latest=450).notes) == ("infeasible", ())
    assert (solved(600).status, pairs(solved(600))) == ("optimal", [(500, 490)])


def test_a_horizon_that_cuts_the_front_is_mentioned():
    shop = ff.read("problem2")
    result = ff.front(shop, model=ff.build_model(shop, horizon=415))
    assert_front(result, pairs(ff.front(shop))[:2])
    assert "end by the model's horizon of 415" in result.notes[0]
    with pytest.raises(ff.InputError, match="horizon: must not be negative"):
        ff.build_model(shop, horizon=-1)


def test_without_a_reason_to_stop_looking_nothing_is_called_optimal():
    shop = TWO.replace(due=[10, None])
    model = ff.build_model(shop)
    model.odd = pyo.Constraint(expr=model.C[1, 1] + 2 * model.C[2, 1] >= 4 * model.C[1, 1] + 40)
    free = ff.solve(shop, 0.5, model=model)
    assert (free.status, pairs(free)) == ("optimal", [(35, 0)])
    later = ff.solve(shop, 0, model=model, objectives={"late": -model.C[2, 1], "T": model.T[1]})
    assert later.status == "feasible"
    assert "give build_model a horizon" in later.notes[0]


@solvers
def test_the_heuristics_schedules_start_the_solver_only_if_they_obey(solver):
    shop = FOUR
    for rules in (Rules([(4, 2, 900)], [], [], []), Rules([], [], [], [(2, 200, 230)])):
        result = ff.solve(shop, model=add_rules(ff.build_model(shop), shop, rules), solver=solver)
        assert result.methods == ("iterated-greedy", "milp")
        assert result.statistics["warm_starts"] >= 1
    model = ff.build_model(shop)
    model.C[4, 2].setub(100)
    result = ff.solve(shop, model=model, solver=solver)
    assert (result.status, result.points, result.statistics["warm_starts"]) == ("infeasible", (), 0)


def test_a_repair_that_the_solver_places():
    model = ff.build_model(TWO)
    model.begin, model.after = pyo.Var(bounds=(5, 12)), pyo.Var([1, 2], within=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for j, p in ((1, 10), (2, 20)):
        model.rows.add(model.C[j, 1] <= model.begin + 999 * model.after[j])
        model.rows.add(model.C[j, 1] - p >= model.begin + 7 - 999 * (1 - model.after[j]))
    result = ff.solve(TWO, model=model)
    assert (result.status, pairs(result), model.begin.value) == ("optimal", [(37, 0)], 10)
    assert result.points[0].delays == [{"2": 7}]


@pytest.mark.parametrize("time", [1e-4, 1e5])
def test_a_users_model_is_rescaled_too(time):
    shop = FOUR.replace(
        processing=FOUR.processing * time, setups=FOUR.setups * time, due=FOUR.due * time
    )
    rules = Rules([], [(1, 1, 100 * time)], [], [(2, 250 * time, 330 * time)])
    result = ff.front(shop, model=add_rules(ff.build_model(shop), shop, rules, 1e4 * time))
    expected = nondominated_pairs(brute_scores(FOUR, Rules([], [(1, 1, 100)], [], [(2, 250, 330)])))
    assert result.status == "optimal"
    assert [(c / time, t / time) for c, t in pairs(result)] == list(map(pytest.approx, expected))


def test_a_copied_model_is_as_good_as_the_original():
    model = ff.build_model(TWO)
    model.C[1, 1].setlb(15)
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        result = ff.solve(TWO, model=copy)
        assert (pairs(result), result.notes) == ([(35, 5)], ())


def test_what_is_not_used_gets_a_note():
    model = ff.build_model(TWO, "paper")
    model.cost = pyo.Objective(expr=model.C[2, 1])
    model.eq11.deactivate()
    model.makespan.set_value(2 * model.Cmax)
    result = ff.solve(TWO, model=model)
    assert pairs(result) == [(30, 0)]
    starts = (
        "The model's objective 'cost' was",
        "The model's objective 'makespan'",
        "Some of flow",
    )
    assert all(map(str.startswith, result.notes, starts))
    assert len(result.notes) == 3


def test_a_disjunction_is_refused_until_it_is_transformed():
    model = ff.build_model(TWO)
    model.C.setub(200)
    model.either = Disjunction(expr=[[model.C[1, 1] <= 5], [model.C[1, 1] >= 18]])
    with pytest.raises(ff.InputError, match="either is a Disjunction"):
        ff.solve(TWO, model=model)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert pairs(ff.solve(TWO, model=model)) == [(38, 8)]


def test_a_special_ordered_set_on_cbc():
    model = ff.build_model(TWO)
    model.wait = pyo.Var([1, 2], bounds=(0, 50))
    model.one = pyo.SOSConstraint(var=model.wait, sos=1)
    model.total = pyo.Constraint(expr=model.wait[1] + model.wait[2] >= 8)
    model.first = pyo.Constraint(expr=model.C[1, 1] >= 7 + model.wait[1])
    model.second = pyo.Constraint(expr=model.C[2, 1] >= 25 + model.wait[2])
    result = ff.solve(TWO, model=model, solver="cbc")
    assert (result.status, pairs(result)) == ("optimal", [(33, 0)])
    with pytest.raises(ff.InputError, match="highs takes no SOS row such as one"):
        ff.solve(TWO, model=model)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda m: m.C[1, 1] * m.C[2, 1] <= 9, "highs takes no nonlinear row such as mine"),
        (lambda m: ff.build_model(TWO).Cmax <= m.Cmax, "Cmax belongs to another model"),
        (lambda m: m.C[1, 1] >= m.unset, "mine cannot be evaluated"),
        (lambda m: m.C[1, 1] * float("nan") <= 1, "mine holds a number that is not finite"),
    ],
)
def test_rows_that_cannot_be_used_are_named(row, message):
    model = ff.build_model(TWO)
    model.unset = pyo.Param(mutable=True)
    model.mine = pyo.Constraint(expr=row(model))
    with pytest.raises(ff.InputError, match=message):
        ff.solve(TWO, model=model)


def test_one_of_our_six_names_cannot_be_taken_unnoticed():
    model = ff.build_model(TWO)
    model.del_component("T")
    model.T = pyo.RangeSet(3)
    with pytest.raises(ff.InputError, match="its T was replaced"):
        ff.solve(TWO, model=model)
