"""The evaluator of shops whose steps can hold each other up both ways."""

import random
from contextlib import suppress

import pytest

import flowfront as ff
from coupled_shops import random_plant
from flowfront.shop.network import Deadlock
from flowfront.shop.stated import violations_of
from flowfront.shop.timetable import drafts_of, placements_of, time_steps


def timed(shop, order, drafts=None):
    """With each step on the first machine of its stage."""
    schedule = time_steps(shop, [(step, 0) for step in order], drafts=drafts)
    assert not violations_of(schedule)
    return schedule


def routes(*jobs):
    return [[{"stage": stage, "time": time} for stage, time in job] for job in jobs]


def test_blocked_jobs_swap_places_in_one_instant():
    jobs = routes([("A", 2), ("B", 1)], [("B", 5), ("A", 1)])
    schedule = timed(
        ff.Instance([1, 1], stages=["A", "B"], routes=jobs, buffers=[0, 0]), [0, 2, 1, 3]
    )
    assert dict(zip(schedule.steps, schedule.leaves, strict=True)) == {0: 5, 1: 6, 2: 5, 3: 6}


def test_overtaking_a_blocked_job_is_a_deadlock():
    with pytest.raises(Deadlock):
        timed(ff.Instance([1, 1], [[1, 1], [1, 1]], buffers=[None, 0]), [0, 2, 3, 1])


def test_a_maximum_wait_keeps_a_sliver_for_after_closed_time():
    machines = [[{"closed": [[4, 9]]}], [{"ready": 7}]]
    drafts = drafts_of(timed(ff.Instance(machines, [[3, 1]], max_waits=[0, None]), [0, 1]))
    assert drafts[0] == pytest.approx((1.00001, 1.00001, 9.00001), abs=1e-9)


def test_drafts_decide_who_gets_a_crew_first():
    crews = [{"name": "Fitter", "size": 1, "for": "processing"}]
    shop = ff.Instance([1, 1], [[1, None], [None, 5]], crews=crews)
    assert timed(shop, [0, 1]).completion == (1, 6)
    assert timed(shop, [0, 1], {0: (20, 20, 21), 1: (9, 9, 14)}).completion == (6, 5)


def test_a_step_of_no_length_holds_no_crew_while_its_job_is_on_the_way():
    crews = [{"name": "Fitter", "size": 1, "for": "both"}]
    shop = ff.Instance([1, 1], [[4, 0]], crews=crews, anticipatory=True)
    assert drafts_of(timed(shop, [0, 1]))[1] == (4, 4, 4)


def test_any_sequences_give_a_valid_schedule_that_times_again_no_later():
    count = 0
    for seed in range(300):
        rng, keys = random.Random(seed), random_plant(seed, 10)
        shop = ff.Instance(**keys | {"deadlines": None, "same_order": False})
        left, placements = [list(shop.steps.of_job(j)) for j in range(shop.num_jobs)], []
        while any(left):
            step = rng.choice([own for own in left if own]).pop(0)
            stations, slot = shop.stations[shop.steps.stage[step]], shop.steps.slot[step]
            able = [k for k, station in enumerate(stations) if slot in station.jobs]
            placements.append((step, rng.choice(able)))
        first = None
        with suppress(Deadlock):
            first = time_steps(shop, placements) if "forbidden" not in str(keys) else None
        if first:
            again = time_steps(shop, placements_of(first), drafts=drafts_of(first))
            assert not violations_of(first) + violations_of(again), seed
            ends = drafts_of(first)
            assert all(own[2] <= ends[s][2] + 1e-7 for s, own in drafts_of(again).items()), seed
            count += 1
    assert count > 100
