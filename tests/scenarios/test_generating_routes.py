"""Random shops with routes, predecessors and deadlines."""

import json

import pytest

import flowfront as ff
from flowfront.scenarios import features
from flowfront.scenarios.routing import ORDER
from flowfront.shop.timeline import Timeline
from flowfront.shop.timetable import time_steps


def ways(shop):
    return [[step.stage for step in route] for route in shop.routes]


def test_each_kind_of_shop_is_what_it_says():
    plain = ff.generate(10, 4, 2)
    job_shop = ff.generate(10, 4, 2, features="job-shop")
    assert (job_shop.processing == plain.processing).all()
    assert len({tuple(way) for way in ways(job_shop)}) > 5
    assert sorted(map(len, ways(ff.generate(10, 4, 2, features="re-entry")))) == [4] * 5 + [5] * 5
    flexible = ff.generate(10, 4, 2, features="flexible-job-shop")
    assert (flexible.machines, len(flexible.steps)) == ((8,), 40)
    assert min(8 - s.time.count(None) for s in flexible.route_steps if type(s.time) is tuple) == 2
    keys = ff.generate(10, 4, features="open-shop,same-order,after,deadlines").to_dict()
    assert (keys["any_order"], keys["same_order"]) == (True, True)
    assert (sum(map(len, keys["after"])), keys["deadlines"].count(None)) == (2, 6)


@pytest.mark.parametrize(
    "kind", ["job-shop,re-entry", "flexible-job-shop,re-entry", "open-shop", "job-shop,same-order"]
)
@pytest.mark.parametrize("others", ["forbidden,job-gain", "all"])
def test_some_schedule_keeps_to_all_that_is_drawn(monkeypatch, kind, others):
    hidden, draw = [], features.hide_order
    monkeypatch.setattr(features, "hide_order", lambda k, r: (draw(k, r), hidden.append(k[ORDER])))
    for seed in range(3):
        shop = ff.generate(12, 3, seed=seed, features=f"{kind},{others},after,deadlines")
        lines = [[Timeline(station, False) for station in stage] for stage in shop.stations]
        placements, complete = [], {}
        for job in hidden[-1]:
            ready = max((complete[other] for other in shop.rules["after"][job]), default=0)
            for step in shop.steps.of_job(job):
                slot, own = shop.steps.slot[step], lines[shop.steps.stage[step]]
                ends = [(m.timed(slot, ready).end, k) for k, m in enumerate(own) if m.allows(slot)]
                complete[job], k = min(ends)
                own[k].take(slot, complete[job])
                placements.append((step, k))
                ready = complete[job] + shop.steps.lag[step]
        assert ff.check(shop, time_steps(shop, placements))


def test_released_seeds_give_the_same_shops():
    assert ff.generate(12, 3, seed=5, features="all").fingerprint == "30ce2449f267e02d"
    assert (
        ff.generate(12, 3, seed=5, features="forbidden,job-gain").fingerprint == "658303862b5e69ab"
    )


def test_features_with_no_meaning_together_are_refused():
    with pytest.raises(ff.InputError, match="give same-order or re-entry, not both"):
        ff.generate(5, features="re-entry,same-order")


def test_the_command_names_the_stages_of_routes(cli):
    done = cli("generate", "--jobs", "2", "--machines", "Cut=1,Sew=2", "--with", "job-shop")
    assert {step["stage"] for step in json.loads(done.out)["routes"][0]} == {"Cut", "Sew"}
