"""Probing cuts no wanted schedule, however far it gets."""

import math
from functools import partial
from itertools import count

import pytest

import flowfront as ff
from flowfront.milp import preprocessing, screening
from flowfront.milp.probing import probe
from flowfront.milp.runs import MilpRun
from flowfront.milp.windows import Limits, narrowed, time_windows
from flowfront.runtime.budget import Budget, OutOfTime
from flowfront.runtime.goal import Goal
from flowfront.shop.pareto import nondominated
from real_shops import real_front, real_shop
from rules import add_rules, broken, brute_scores, random_rules
from support import assert_front, brute_front, least, pairs, random_shop


@pytest.fixture
def on_tiny_shops(monkeypatch):
    monkeypatch.setattr(preprocessing, "_FEW_OPERATIONS", 0)


def tiny_shops(count):
    for seed in range(count):
        yield (shop := random_shop(seed)), brute_front(shop)
        yield real_shop(seed, gains=False), real_front(seed, gains=False)


def probed(shop, limits, steps):
    taken = count()

    def step(case):
        if next(taken) >= steps:
            raise OutOfTime
        return narrowed(shop, limits, Budget(), screening.screen_routes, False, case)

    return probe(time_windows(shop, limits, Budget()), step, math.inf)


@pytest.mark.parametrize("routes", [0, 1e7])
@pytest.mark.slow
def test_the_bound_rises_to_the_optimum_of_brute_force(monkeypatch, routes):
    monkeypatch.setattr(screening, "_MOST_ROUTES", routes)
    for number, (shop, front) in enumerate(tiny_shops(40)):
        if front:
            alpha = number % 5 / 4
            optimum = least(front, alpha)
            limits = Limits(2 * front[-1][0] + 1, math.inf, alpha, 1.2 * optimum + 1)
            early, late = (probed(shop, limits, steps) for steps in (5, math.inf))
            assert early.windows.objective <= late.windows.objective <= optimum + 1e-7, number
            if late.cases and shop.visits.all():  # a stage bounds only its own jobs' tardiness
                assert late.windows.objective == pytest.approx(optimum, abs=1e-6), number


def test_the_open_cases_keep_every_pareto_schedule():
    for seed in range(6):
        shop = ff.generate(6, 2 + seed % 2, seed=seed, due_spread=0.15)
        for point in ff.front(shop, method="tree-search").points:
            stages = probed(
                shop, Limits(point.makespan + 5, point.tardiness + 9), 21
            ).windows.stages
            row = 0
            for op in ff.evaluate(shop, point).operations:
                stage, arc = stages[op.stage], (0, row if op.position else 0, op.job, op.position)
                assert stage.earliest[arc] - 1e-6 <= op.end <= stage.latest[arc] + 1e-6, seed
                row = op.job + 1


def test_fronts_without_a_warm_start_equal_brute_force(on_tiny_shops):
    cases = 0
    for shop, front in tiny_shops(12):
        with MilpRun(shop, Goal(), "cbc", "tight", 1) as run:
            outcome = run.solve([], Budget())
        assert outcome.complete
        assert_front(nondominated(outcome.schedules), front)
        cases += outcome.statistics["cases"]
    assert cases > 50


@pytest.mark.slow
def test_a_users_rules_hold_and_their_optimum_is_found(on_tiny_shops):
    cases = 0
    for seed in range(200, 212):
        shop, alpha = ff.generate(4, 2, seed=seed, due_spread=0.3), seed % 5 / 4
        rules = random_rules(shop, seed, ff.solve(shop, 1).objective)
        model, scores = add_rules(ff.build_model(shop), shop, rules), brute_scores(shop, rules)
        result = ff.solve(shop, alpha, model=model, solver="cbc")
        assert result.status == ("optimal" if scores else "infeasible")
        if scores:
            assert result.objective == pytest.approx(least(scores, alpha), abs=1e-5), seed
            assert broken(ff.choose(shop, result), rules) == []
        cases += result.statistics["cases"]
    assert cases > 0


@pytest.mark.parametrize("machines", [(1, 2), (2, 4), (3, 1), (2, 1, 3)], ids=str)
def test_it_agrees_with_the_solver_alone_and_with_the_tree_search(machines):
    shop = ff.generate(7 if len(machines) == 2 else 6, machines=machines, due_spread=0.15)
    assert_front(ff.front(shop, method="milp"), pairs(ff.front(shop, method="tree-search")))
    with_it, without = (ff.solve(shop, method="milp", no_probing=off) for off in (False, True))
    assert with_it.objective == pytest.approx(without.objective)
    assert (without.statistics["cases"], without.options["no_probing"]) == (0, True)
    assert "no_probing" not in with_it.options


def test_a_log_that_stays_empty_is_explained(cli):
    logged = cli("solve", "problem4", "--solver-log")
    assert "optimal" in logged.out
    assert "The solver was not needed" in logged.out + logged.err


def test_eleven_jobs_are_screened():
    shop = ff.generate(11, machines=[3, 1], due_spread=0.15)
    best = ff.solve(shop, method="tree-search").objective
    windows = partial(time_windows, shop, Limits(objective=best), Budget())
    plain, screened = windows(), windows(screening.screen_routes)
    assert screened.stages[1].is_open.sum() < plain.stages[1].is_open.sum() / 4
    assert 0.95 * best < screened.objective <= best + 1e-6
