"""Other objectives than makespan and tardiness, from the model to every output."""

import itertools
import json

import pyomo.environ as pyo
import pytest

import flowfront as ff
from rules import solved_directly
from support import every_schedule, least, nondominated_pairs, random_shop

READY = ["makespan", "tardiness", "setup_time", "flow_time", "late_jobs"]
SHOP = ff.generate(4, 2, [2, 1], seed=3, due_spread=0.6)


def measures(schedule):
    """Worked out from the operations alone."""
    shop, ends = schedule.instance, {op.job: op.end for op in schedule.operations}
    return {
        "makespan": max(ends.values()),
        "tardiness": sum(shop.weights[j] * max(0, end - shop.due[j]) for j, end in ends.items()),
        "setup_time": sum(op.setup_time for op in schedule.operations),
        "flow_time": sum(end - shop.release[j] for j, end in ends.items()),
        "late_jobs": sum(end > shop.due[j] + 1e-9 for j, end in ends.items()),
    }


def all_measures(shop):
    return list(map(measures, every_schedule(shop)))


def scores(result):
    return [tuple(point.values[name] for name in result.objectives) for point in result.points]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.slow
def test_every_pair_of_ready_made_objectives_equals_brute_force(solver):
    for seed, names in enumerate(list(itertools.permutations(READY, 2))[1:]):
        formulation = "paper" if seed % 5 == 0 else "tight"
        size = (3, 2) if formulation == "paper" else (4, 2)
        shop = random_shop(seed + 40, size, features=formulation == "tight")
        result = ff.front(shop, objectives=names, solver=solver, formulation=formulation)
        expected = nondominated_pairs([(m[names[0]], m[names[1]]) for m in all_measures(shop)])
        assert (result.status, result.objectives) == ("optimal", names), seed
        assert scores(result) == [pytest.approx(pair, abs=1e-6) for pair in expected], seed
        assert ff.check(shop, result)


def test_a_sweep_weighs_the_first_and_bounds_stay_on_makespan_and_tardiness():
    everything = all_measures(SHOP)
    limit = sorted(m["makespan"] for m in everything)[60]
    within = [(m["flow_time"], m["setup_time"]) for m in everything if m["makespan"] <= limit]
    result = ff.sweep(SHOP, [0, 0.2, 1], objectives=["flow-time", "setup time"], max_makespan=limit)
    assert result.status == "optimal"
    assert [p.objective for p in result.points] == [
        pytest.approx(least(within, alpha)) for alpha in (0, 0.2, 1)
    ]
    assert within != [(m["flow_time"], m["setup_time"]) for m in everything]
    assert ff.front(SHOP, objectives=READY[2:4], max_makespan=100).status == "infeasible"


def test_all_the_ways_to_name_objectives_agree():
    model = ff.build_model(SHOP)
    model.first = pyo.Expression(expr=model.C[1, 2])
    model.span = pyo.Objective(expr=model.Cmax)

    def first(m):
        return m.C[1, 2]

    results = [
        ff.front(SHOP, objectives={"span": model.makespan, "first": model.C[1, 2]}),
        ff.front(SHOP, objectives={"span": "makespan", "first": lambda m: m.C[1, 2]}),
        ff.front(SHOP, objectives=[("span", "makespan"), first]),
        ff.front(SHOP, model=model, objectives=["span", "first"]),
        ff.front(SHOP, model=model, objectives=(model.span, model.first)),
    ]
    for result in results:
        assert (result.status, result.objectives, result.notes) == (
            "optimal",
            ("span", "first"),
            (),
        )
        assert scores(result) == scores(results[0])
    assert [ff.evaluate(SHOP, p).completion[0] for p in results[0].points] == [
        pair[1] for pair in scores(results[0])
    ]
    assert len(results[0].points) > 1


def test_earliness_makes_jobs_wait_and_its_front_is_sampled():
    shop = ff.generate(3, 2, 1, seed=2)
    model, jobs = ff.build_model(shop), [1, 2, 3]
    model.early = pyo.Var(jobs, within=pyo.NonNegativeReals)
    model.rows = pyo.Constraint(jobs, rule=lambda m, j: m.early[j] >= shop.due[j - 1] - m.C[j, 2])
    model.off = pyo.Expression(expr=sum(model.early[j] + model.T[j] for j in jobs))
    result = ff.solve(shop, 0.2, model=model, objectives=["makespan", "off"])
    schedule = ff.choose(shop, result)
    assert (result.status, bool(schedule.delays)) == ("optimal", True)
    assert result.points[0].values["off"] == pytest.approx(sum(map(abs, schedule.lateness)))
    direct = solved_directly(model, lambda m: 0.2 * m.makespan + 0.8 * m.off)
    assert result.objective == pytest.approx(direct)
    front = ff.front(shop, model=model, objectives=["makespan", "off"])
    assert (front.status, "trade off continuously" in front.notes[0]) == ("feasible", True)
    assert 5 < len(front.points) < 40
    assert front.points[-1].values["off"] == pytest.approx(solved_directly(model, lambda m: m.off))


def test_a_negative_objective_is_saved_and_read_back(tmp_path):
    model = ff.build_model(SHOP)
    objectives = {"minus on time": model.late_jobs - 4, "minus setups": -model.setup_time}
    result = ff.sweep(SHOP, [0.99], objectives=objectives)
    pairs = [(m["late_jobs"] - 4, -m["setup_time"]) for m in all_measures(SHOP)]
    assert result.points[0].objective == pytest.approx(least(pairs, 0.99))
    assert (result.status, result.points[0].gap) == ("optimal", 0)
    ff.write(result, tmp_path / "r.json")
    assert ff.read_result(tmp_path / "r.json") == result


@pytest.mark.slow
def test_results_tables_plots_and_metrics_use_the_names(cli, tmp_path):
    flags = ["--objectives", "setup-time,flow-time", "--out", "r.json"]
    done = cli("front", "problem2", "--method", "milp", "--solver", "cbc", *flags)
    assert done.out.splitlines()[1].split()[:5] == ["point", *READY[2:4], *READY[:2]]
    result = ff.read_result(tmp_path / "r.json")
    ax = ff.plot_front(result)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("setup_time", "flow_time")
    assert ff.metrics.coverage(scores(result), result) == ff.metrics.coverage(
        result, scores(result)
    )
    assert ff.metrics.mid(result) == ff.metrics.mid(scores(result))
    assert ff.choose("problem2", result, alpha=1).setup_time == scores(result)[0][0]
    cli("schedule", "problem2", "r.json", "--point", 2, "--out", "plan.csv")
    assert "as good as point 2" in cli("check", "problem2", "plan.csv", "--front", "r.json").out

    data = result.to_dict()
    data["points"][0]["values"]["setup_time"] = 1
    (tmp_path / "r.json").write_text(json.dumps(data))
    assert "setup_time is stated as 1.000000" in cli("check", "problem2", "r.json").out


def test_a_study_takes_ready_made_objectives(tmp_path):
    method = {"method": "milp", "objectives": READY[2:4], "solver_options": {"random_seed": [1, 2]}}
    study = ff.experiment({"instances": [SHOP], "methods": [method]}, tmp_path, workers=1)
    expected = scores(ff.front(SHOP, objectives=READY[2:4]))
    assert [row["front"] for row in study.rows] == [list(map(pytest.approx, expected))] * 2


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize(
    ("objectives", "message"),
    [
        (lambda m: ["makespan"], "expected two"),
        (lambda m: ["makespan", "setups"], "unknown objective 'setups'"),
        (lambda m: ["flow_time", "total flow time"], "'flow_time' is given twice"),
        (lambda m: [m.makespan, m.C[1, 1] + 1], "an expression needs a name"),
        (lambda m: {"a": m.Cmax, "b": m.C}, "expected one linear expression on the model, got C"),
        (lambda m: {"a": m.Cmax, "b": 3}, "expected one linear expression on the model, got 3"),
        (lambda m: {"a": m.Cmax, "b": m.Cmax**2}, "'b' is not a linear expression"),
        (lambda m: {"a": m.Cmax, "b": m.Cmax <= 2}, "'b' is not a linear expression"),
        (lambda m: {"makespan": m.Cmax + 1, "b": m.T[1]}, "is not the schedule's makespan"),
        (lambda m: [m.makespan, m.profit], "'profit' is to be maximised"),
        (lambda m: [m.makespan, m.free], "can fall without end"),
    ],
)
def test_unusable_objectives_are_refused(solver, objectives, message):
    model = ff.build_model(SHOP)
    model.free = pyo.Var()
    model.profit = pyo.Objective(expr=model.free, sense=pyo.maximize)
    with pytest.raises(ff.InputError, match=message):
        ff.solve(SHOP, model=model, objectives=objectives(model), solver=solver)


def test_a_method_that_does_not_take_them_says_so():
    with pytest.raises(ff.InputError, match="tree-search does not serve setup_time against flow"):
        ff.front(SHOP, objectives=READY[2:4], method="tree-search")
    with pytest.raises(ff.InputError, match="objectives: only the method milp"):
        ff.front(SHOP, objectives={"a": "makespan", "b": "cost"}, method="local-search")
    assert ff.front(SHOP, objectives=READY[:2], method="tree-search").to_dict()["format"] == 1
