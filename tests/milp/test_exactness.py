"""Both formulations on both solvers against the reference, the paper and brute force."""

import pytest

import flowfront as ff
from flowfront.milp import screening
from flowfront.milp.runs import MilpRun
from flowfront.milp.screening import screen_routes
from flowfront.milp.windows import Limits, time_windows
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.scenarios.paper.published import INDEX, TABLE_4, TABLE_5
from flowfront.shop.pareto import nondominated
from support import REFERENCE, assert_front, brute_front, least, pairs, random_shop, reference_shop

solvers = pytest.mark.parametrize("solver", ["highs", "cbc"])


def cold_front(shop, solver, formulation="tight"):
    """Without a warm start, the solver has to find every point itself."""
    with MilpRun(shop, Goal(), solver, formulation, 1) as run:
        outcome = run.solve([], Budget())
    assert outcome.complete
    return nondominated(outcome.schedules)


@pytest.mark.slow
@solvers
@pytest.mark.parametrize("key", [key for key in REFERENCE if not key.startswith("n")])
def test_reference_fronts(solver, key):
    result = ff.front(reference_shop(key), method="milp", solver=solver)
    assert result.status == "optimal"
    assert_front(result, REFERENCE[key])


@solvers
@pytest.mark.parametrize(
    "row", [row for row in TABLE_5 if row.problem <= 2], ids=lambda row: str(row[:3])
)
def test_table_5(solver, row):
    shop = ff.read(f"problem{row.problem}").replace(learning_index=INDEX[row.rate])
    result = ff.solve(shop, row.alpha, method="milp", solver=solver)
    assert (result.status, result.gap, result.bound) == ("optimal", 0, result.objective)
    assert result.points[0].makespan == pytest.approx(row.makespan, abs=0.01)
    if row[:3] == (0.75, 2, 100):
        assert result.points[0].tardiness == 537
    else:
        assert 1.4 < result.points[0].tardiness - row.tardiness < 2.4


def test_the_misprinted_row_cannot_be_explained_by_due_dates():
    shop = ff.read("problem2", learning_rate=1)
    later = ff.solve(shop.replace(due=shop.due + 1), 0, max_makespan=431)
    assert (later.status, later.objective) == ("optimal", 533)


@pytest.mark.parametrize("number", TABLE_4)
def test_table_4(number):
    model = ff.build_model(f"problem{number}", "paper")
    assert (model.nvariables(), model.nconstraints() + 1) == TABLE_4[number]


@solvers
def test_tight_equals_brute_force(solver):
    for seed in range(20):
        shop = random_shop(seed)
        assert_front(cold_front(shop, solver), brute_front(shop))


@solvers
def test_paper_equals_brute_force(solver):
    for seed in range(8):
        shop = random_shop(seed, [(1, 2), (3, 1), (3, 2), (2, 3)][seed % 4], features=False)
        assert_front(cold_front(shop, solver, "paper"), brute_front(shop))


def test_sweeps_equal_brute_force_and_their_ends_are_not_dominated():
    for seed in range(30, 38):
        shop = random_shop(seed, (4, 2))
        result, front = ff.sweep(shop, method="milp", solver="cbc"), brute_front(shop)
        assert result.status == "optimal"
        assert [p.objective for p in result.points] == pytest.approx(
            [least(front, p.alpha) for p in result.points]
        )
        assert_front([result.points[-1], result.points[0]], [front[0], front[-1]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("screen", "routes"), [(None, 0), (screen_routes, 0), (screen_routes, 1e7)]
)
def test_the_tightest_windows_keep_every_pareto_schedule(monkeypatch, screen, routes):
    """Without any routes, the sets of jobs alone do the screening, as they do above ten jobs."""
    monkeypatch.setattr(screening, "_MOST_ROUTES", routes)
    for seed in range(200):
        shop = random_shop(seed)
        for point in ff.front(shop, method="tree-search").points:
            limits = Limits(
                point.makespan, point.tardiness, 0.5, (point.makespan + point.tardiness) / 2
            )
            stages = time_windows(shop, limits, Budget(), screen).stages
            row = 0
            for op in ff.evaluate(shop, point).operations:
                stage = stages[op.stage]
                arc = (0, row if op.position else 0, stage.jobs.index(op.job), op.position)
                assert stage.earliest[arc] - 1e-6 <= op.end <= stage.latest[arc] + 1e-6, seed
                row = arc[2] + 1


@pytest.mark.parametrize("jobs", [5, 6])
def test_it_agrees_with_the_tree_search(jobs):
    for seed in range(3):
        shop = random_shop(seed + 100 * jobs, (jobs, 2))
        assert_front(ff.front(shop, method="milp"), pairs(ff.front(shop, method="tree-search")))


@solvers
@pytest.mark.parametrize(("time", "weight"), [(1e-4, 1), (1e5, 1), (1, 1e-3), (60, 5000)])
def test_the_unit_of_time_or_weight_does_not_matter(solver, time, weight):
    base = reference_shop("features3")
    shop = base.replace(
        processing=[[p and p * time for p in row] for row in base.to_dict()["processing"]],
        setups=base.setups * time,
        due=base.due * time,
        release=base.release * time,
        weights=base.weights * weight,
    )
    found = [(c / time, t / time / weight) for c, t in pairs(cold_front(shop, solver))]
    assert found == [pytest.approx(point) for point in REFERENCE["features3"]]
    best = least([(c * time, t * time * weight) for c, t in REFERENCE["features3"]], 0.9)
    assert ff.solve(shop, 0.9, method="milp", solver=solver).objective == pytest.approx(best)
