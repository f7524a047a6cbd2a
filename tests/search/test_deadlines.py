"""Each step of a run gives a true answer when its time is up. No test here is timed."""

import pytest

import flowfront as ff
from flowfront.heuristics.iterated_greedy import iterated_greedy
from flowfront.search import construct, store
from flowfront.search.bounds import ideal_bound
from flowfront.search.budget import Budget
from flowfront.search.enumeration import enumerate_schedules
from flowfront.search.goal import Goal
from flowfront.shop.pareto import covers
from flowfront.shop.schedule import Lane


@pytest.mark.parametrize("features", ["shifts,speeds", "eligibility,unrelated", "forbidden"])
def test_the_due_date_rule_stops_trying_every_machine(monkeypatch, features):
    shop = ff.generate(150, machines=[40, 1, 30], features="families," + features)
    calls, timed = [], Lane.timed
    monkeypatch.setattr(construct, "_BETWEEN_LOOKS", 200)
    monkeypatch.setattr(Lane, "timed", lambda *given: calls.append(1) or timed(*given))
    hurried = construct.dispatch_by_due_date(shop, Budget(0))
    assert len(calls) <= 200 + shop.processing.size
    assert ff.check(shop, hurried).valid
    assert hurried.makespan < 1.5 * construct.dispatch_by_due_date(shop).makespan


def test_an_enumeration_that_is_cut_short_claims_no_proof():
    shop = ff.read("problem2")
    cut, whole = (enumerate_schedules(shop, Goal(), Budget(limit)) for limit in (0, None))
    assert (cut.complete, whole.complete, bool(cut.schedules)) == (False, True, True)
    assert all(any(covers(best, found) for best in whole.schedules) for found in cut.schedules)


def test_a_quick_bound_that_was_cut_short_is_made_up_for_later():
    shop = ff.generate(30, 3, features="shifts,speeds")
    weak = ideal_bound(shop, Budget(0))
    assert ideal_bound(shop) == weak
    assert weak.makespan < ideal_bound(shop, Budget()).makespan == ideal_bound(shop).makespan


def test_the_heuristic_gives_a_schedule_with_no_time_at_all():
    shop = ff.generate(30, 3)
    [schedule] = iterated_greedy(shop, Goal(), Budget(0)).schedules
    assert ff.check(shop, schedule).valid


def test_after_an_interrupt_a_front_that_is_slow_to_time_is_thinned(monkeypatch):
    shop, budget = ff.generate(30, 3, due_spread=0.5), Budget()
    front = ff.front(shop, method="iterated-greedy", evaluations=100_000)
    archive = store.Store(shop)
    archive.add([ff.evaluate(shop, point) for point in front.points])
    monkeypatch.setattr(store, "_SECONDS_PER_OPERATION", 1.0)
    assert len(archive.outcome(Goal(), budget).schedules) == len(front.points) > 3
    budget.interrupt()
    thinned = archive.outcome(Goal(), budget)
    ends = [[own[i].makespan for i in (0, -1)] for own in (thinned.schedules, front.points)]
    assert ends[0] == ends[1] and len(thinned.schedules) <= 3
    assert f"of the {len(front.points)} points found were kept" in thinned.notes[0]
