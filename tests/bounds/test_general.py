"""The general bounds on shops with the rules of plants."""

import pytest

import flowfront as ff
from coupled_shops import plant_values, random_plant
from flowfront.bounds.general import least_value, missed_deadline
from flowfront.shop.primitives import Distance, Entry
from flowfront.shop.rules.under_way import Carried
from routed_shops import REGULAR


def test_no_bound_exceeds_the_optimum():
    for seed in filter(plant_values, range(14, 49)):
        shop = ff.Instance(**random_plant(seed))
        assert missed_deadline(shop) is None, seed
        for name in REGULAR:
            least = min(own[name] for own in plant_values(seed))
            assert least_value(shop, name) <= least + 1e-9, (seed, name)


def crew(duty, size=1):
    return {"crews": [{"name": "Crew", "size": size, "for": duty}]}


SETUPS = {"setups": [[[2] * 4] * 5]}
WAYS = [{"from": "A/M1", "to": f"B/M{k}", "time": time} for k, time in ((1, 1), (2, 3), (3, 4))]


@pytest.mark.parametrize(
    ("machines", "times", "rules", "makespan"),
    [
        ([1, 1], [[8, 4]], {"transfers": [0.25, None]}, 9),
        ([1, 1], [[4, 8]], {"transfers": [0.25, None]}, 9),
        ([1], [[6]] * 4, {"batches": [2]}, 12),
        ([1], [[6]] * 4, {"batches": [5], "sizes": [2] * 4}, 12),
        ([1], [[6]] * 3, {"batches": [4], "sizes": [3, 2, 2]}, 12),
        ([4], [[5]] * 4, crew("setups") | SETUPS, 13),
        ([4], [[5]] * 4, crew("processing") | SETUPS, 22),
        ([4], [[5]] * 4, crew("both", 2) | SETUPS, 14),
        ([1, 3], [[2, [None, 5, 5]]], {"stages": ["A", "B"], "travel": WAYS}, 10),
        ([1], [[5]], {"no_pause": [True], "closed": [[4, 6]]}, 11),
    ],
)
def test_it_meets_the_optimum_of_plain_cases(machines, times, rules, makespan):
    shop = ff.Instance(machines, times, **rules)
    assert least_value(shop, "makespan") == pytest.approx(makespan)


def entering(shop, **fields):
    entry = Entry(Distance(0, 0, 1, "routes", **fields), 0, 3, 10, 10)
    return shop.carrying(under_way=Carried([entry], {}, {}))


def test_work_under_way_holds_its_job_up():
    assert least_value(entering(ff.Instance([1], [[8]]), share=0.25), "makespan") == pytest.approx(
        13
    )
    assert least_value(entering(ff.Instance([1], [[12]]), share=0.25), "makespan") == 16


def test_rules_that_a_job_cannot_keep_alone_are_named():
    shifts = {"start": "2026-01-05", "time_unit": "hours", "shifts": {"mon-fri": ["08:00-16:00"]}}
    assert missed_deadline(ff.Instance([1], [[8]], no_pause=[True], **shifts)) is None
    assert missed_deadline(ff.Instance([1], [[9]], no_pause=[True], **shifts)).startswith(
        "no_pause: job '1' takes at least 9 at stage"
    )
    far = {"stages": ["A", "B"], "travel": WAYS, "lags": [[1, 0]]}
    assert missed_deadline(ff.Instance([1, 3], [[2, 5]], max_waits=[2, None], **far)) is None
    assert missed_deadline(ff.Instance([1, 3], [[2, 5]], max_waits=[1, None], **far)) == (
        "max_waits: job '1' may wait only 1 after stage 'A', but its lag and travel take at "
        "least 2."
    )
    late = entering(ff.Instance([[{"ready": 15}]], [[8]]), most=4)
    assert "may wait only until 14, but cannot begin" in missed_deadline(late)
