import threading

import pytest

import flowfront as ff
from flowfront.runtime.store import Store
from plants import PLAN, PLANT

HARD = ff.generate(15, 2, 3, due_spread=0.15)


@pytest.fixture(autouse=True)
def quick_ticks(monkeypatch):
    monkeypatch.setattr("flowfront.runtime.progress._TICK_SECONDS", 0.01)


@pytest.mark.parametrize("method", ["iterated-greedy", "nsga2", "nswfa", "tree-search", "milp"])
def test_every_method_reports_its_best_and_can_be_stopped(method):
    seen = []

    def watch(progress):
        seen.append(progress)
        return progress.phase == method and progress.points > 0

    result = ff.front(HARD, method=method, time_limit=999, progress=watch)
    live = next(p for p in seen if p.phase == method and p.points)
    assert (result.interrupted, seen[0].phase, seen[-1].phase) == (True, "starting", "done")
    assert seen[-1].points == len(result.points)
    assert live.makespan + 1e-6 >= seen[-1].makespan == result.points[0].makespan
    assert live.tardiness + 1e-6 >= seen[-1].tardiness == result.points[-1].tardiness
    assert 0 < live.makespan_gap <= live.gap <= 1
    assert 0 < live.remaining <= 999


@pytest.mark.parametrize("method", ["milp", "tree-search"])
def test_no_gap_on_the_way_is_less_than_the_true_one(method):
    shop, seen = ff.generate(8, 2, 2, seed=3, due_spread=0.15), []
    keys = {"no_probing": True} if method == "milp" else {}
    best = ff.solve(shop, method="tree-search").objective
    ff.solve(shop, method=method, progress=seen.append, time_limit=20, **keys)
    bounds = [(p.makespan + p.tardiness) / 2 * (1 - p.gap) for p in seen if p.points]
    assert (max(bounds), seen[-1].gap) == (pytest.approx(best), 0)


def test_schedules_that_break_a_users_rows_are_not_reported():
    shop, seen = ff.generate(5, 2, 1), []
    model = ff.build_model(shop)
    model.C[1, 1].setlb(5000)
    ff.solve(shop, model=model, progress=seen.append)
    assert min(p.makespan for p in seen if p.points) > 5000


def test_an_error_in_the_callback_ends_the_run_and_is_raised():
    threads = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        ff.front(HARD, method="nsga2", time_limit=999, progress=lambda p: p.points and 1 / 0)
    assert threading.active_count() <= threads
    with pytest.raises(ff.InputError, match="progress: expected a function"):
        ff.front(HARD, progress=True)


def test_watching_changes_no_answer_and_a_count_does_not_stop():
    keys = {"method": "iterated-greedy", "evaluations": 100_000}
    assert ff.front(HARD, **keys, progress=lambda _: 7).points == ff.front(HARD, **keys).points


def test_a_replanning_reports_the_whole_plan():
    shop, seen = PLANT.replace(due=[100, 450, None]), []
    new = ff.replan(shop, PLAN, now=400, progress=seen.append)
    assert seen[-1].tardiness == min(plan.tardiness for plan in new.front) == 260 + 1100


def test_an_archive_in_the_middle_of_a_change_shows_nothing():
    store = Store(PLANT)
    store.add([PLAN])
    assert store.glimpse() == [(PLAN.makespan, PLAN.tardiness)]
    store.with_room().size[0] = 2
    assert store.glimpse() == []
