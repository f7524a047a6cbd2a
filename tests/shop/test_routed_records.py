"""Building a shop with routes, predecessors and deadlines from records."""

from datetime import datetime

import pytest

import flowfront as ff
from flowfront import Job, Machine, Stage, Step

STAGES = [Stage("Cut", [Machine("Old"), Machine("New")], lag=1), Stage("Sew")]


def test_steps_and_plain_jobs_make_one_shop():
    steps = [Step("Sew", 2, setup=1), Step("Cut", {"New": 3}, lag=0), Step("Sew", 4)]
    jobs = [
        Job("Coat", steps, deadline=datetime(2027, 3, 2, 6)),
        Job("Cap", {"Sew": 6, "Cut": 5}, after="Coat"),
    ]
    shop = ff.Instance.of(STAGES, jobs, start="2027-03-01T06:00", time_unit="hours")
    assert shop.routes == (
        (steps[0], Step("Cut", (None, 3), lag=0), steps[2]),
        (Step("Cut", 5), Step("Sew", 6)),
    )
    assert shop.steps.lag.tolist() == [0, 0, 0, 1, 0]
    assert [shop.to_dict()[key] for key in ("after", "deadlines")] == [[[], ["Coat"]], [24, None]]


@pytest.mark.parametrize(
    ("processing", "more", "message"),
    [
        ([], {}, "the job 'A' has no step"),
        (Step("Cut", 1), {}, "a list of Step"),
        ([Step("Cutt", 1)], {}, "job 'A': unknown stage 'Cutt'"),
        ([Step("Cut", 1), Step("Sew", -1)], {}, "job 'A', step 2: time: must not be negative"),
        ([Step("Cut", {"Neww": 1})], {}, "job 'A', step 1: unknown machine 'Neww'"),
        ([Step("Cut", {})], {}, "job 'A', step 1: no machine of 'Cut'"),
        ([Step("Cut", [1])], {}, "job 'A', step 1: time: expected 2 entries"),
        ({"Cut": 1}, {"after": ["B"]}, "job 'A': after: .*'B'"),
        ({"Cut": 1}, {"after": "A"}, "wait for each other: 'A' after 'A'"),
        ({"Cut": 1}, {"after": [1.5]}, "after: expected a name"),
        ({"Cut": 1}, {"deadline": "soon"}, "deadline: expected a number"),
    ],
)
def test_a_wrong_record_is_named(processing, more, message):
    with pytest.raises(ff.InputError, match=message):
        ff.Instance.of(STAGES, [Job("A", processing, **more)])


def _two_routes(lag=0):
    steps = [{"stage": "Cut", "time": 2, "lag": lag}, {"stage": "Sew", "time": 3}]
    keys = {"jobs": ["A", "B"], "stages": ["Cut", "Sew"], "after": [[], ["A"]]}
    return ff.Instance([1, 1], routes=[steps, steps[::-1]], **keys)


def test_routes_and_predecessors_follow_new_names():
    keys = _two_routes().replace(jobs=["X", "Y"], stages=["Saw", "Glue"]).to_dict()
    assert keys["after"] == [[], ["X"]]
    assert [step["stage"] for step in keys["routes"][1]] == ["Glue", "Saw"]


def test_a_steps_lag_is_part_of_the_fingerprint():
    assert _two_routes(lag=1).fingerprint != _two_routes(lag=2).fingerprint


def test_the_rules_of_a_plant_come_from_records_and_follow_new_names():
    stages = [
        Stage("Mix", max_wait=2, no_pause=True),
        Stage("Fire", batch=5, buffer=1, transfer=0.5),
        Stage("Pack"),
    ]
    jobs = [
        Job(name, {"Mix": 1, "Fire": 2, "Pack": 3}, size=size)
        for name, size in (("A", 2), ("B", 3))
    ]
    crew = {"name": "Hands", "size": 1, "for": "both"}
    shop = ff.Instance.of(
        stages,
        jobs,
        crews=[crew | {"stages": ["Fire"], "jobs": ["B"]}],
        travel=[{"from": "Mix/M1", "to": "Fire/M1", "time": 1}],
    )
    keys = shop.replace(jobs=["B", "Z"], stages=["Fire", "Kiln", "Box"], due=[1, 2]).to_dict()
    expected = {
        "max_waits": [[2, None, None]] * 2,
        "transfers": [[None, 0.5, None]] * 2,
        "buffers": [None, 1, None],
        "batches": [None, 5, None],
        "sizes": [2, 3],
        "no_pause": [True, False, False],
        "crews": [crew | {"stages": ["Kiln"], "jobs": ["Z"]}],
        "travel": [{"from": "Fire/M1", "to": "Kiln/M1", "time": 1}],
    }
    assert {key: keys[key] for key in expected} == expected
