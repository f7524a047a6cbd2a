"""Format 2: its timing, its errors, and building such shops in Python."""

import json
import pickle
import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import flowfront as ff
from flowfront.runtime.construct import dispatch_by_due_date
from real_shops import real_keys, real_scores, real_shop
from support import DATA

MONDAY = {"start": "2027-03-01T06:00", "time_unit": "hours"}
DAYS = MONDAY | {"shifts": {"mon-fri": ["06:00-14:00"]}}


def times(shop, sequences):
    return [(op.setup_start, op.start, op.end) for op in ff.evaluate(shop, sequences).operations]


def test_the_evaluator_equals_a_walk_through_the_calendar():
    used = set()
    for seed in range(300):
        keys = real_keys(seed, (2 + seed % 7, 1 + seed % 3))
        schedule = dispatch_by_due_date(shop := ff.Instance.from_dict(keys))
        if isinstance(schedule, ff.Schedule):
            [expected] = real_scores(keys, only=schedule.orders)
            assert (schedule.makespan, schedule.tardiness) == pytest.approx(expected), seed
            used.update(shop.additions)
    assert len(used) == 12


def test_work_pauses_over_nights_and_weekends_and_a_lag_does_not():
    shop = ff.Instance([1, 1], [[39, 2]], setups=[[[1], [0]], [[0], [0]]], lags=[[20, 99]], **DAYS)
    assert times(shop, [[["1"]], [["1"]]]) == [(0, 1, 104), (168, 168, 170)]
    nights = shop.replace(shifts={"sun-thu": "22:00-06:00"}, processing=[[8, 2]])
    assert times(nights, [[["1"]], [["1"]]]) == [(16, 17, 41), (64, 64, 66)]


def test_work_that_fills_a_shift_exactly_ends_with_it():
    shop = ff.Instance([1], [[0.1]] * 81, **DAYS)
    ends = ff.evaluate(shop, [[list(shop.jobs)]]).completion
    assert ends[79:] == pytest.approx((8, 24.1))


def test_an_operation_of_no_length_needs_no_open_time():
    shop = ff.Instance([1], [[0], [1]], release=[10, 10], **DAYS)
    assert times(shop, [[["1", "2"]]]) == [(10, 10, 10), (24, 24, 25)]


def test_a_calendar_of_any_length_is_timed_at_once():
    shop = ff.Instance([1], [[4e9]], closed=[[0, 168 * 10**9]], **DAYS)
    assert ff.evaluate(shop, [[["1"]]]).makespan == 168 * 10**9 + 168 * (10**8 - 1) + 104


def test_check_names_a_machine_that_is_not_allowed_and_a_forbidden_changeover():
    setups = [[["forbidden", 0, 0], [0, "forbidden", 0], [0, 0, 0], [0, 0, 0]]]
    machines = [[ff.Machine("Old"), ff.Machine("New")]]
    shop = ff.Instance(machines, [[1], [1], [[None, 1]]], setups=setups, jobs=list("ABC"))
    assert ff.check(shop, [[["C"], ["A", "B"]]]).violations == (
        "point 1: job 'C' cannot use machine 'Old' of stage '1'",
        "point 1: job 'A' is forbidden to come first on machine 'New' of stage '1'",
        "point 1: job 'B' is forbidden to follow 'A' on machine 'New' of stage '1'",
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"processing": [[[None, None]]], "jobs": ["A"]},
            "the job 'A' has no machine at stage '1'",
        ),
        ({"processing": [[[1, 2, 3]]]}, "processing[0][0]: expected 2 entries (one per machine)"),
        ({"machines": [[]]}, "machines[0]: must be at least 1"),
        ({"machines": [[{"sped": 2}]]}, "machines[0][0]: unknown key 'sped'; did you mean 'speed'"),
        ({"machines": [[{"speed": 0}]]}, "machines[0][0]: speed: must be at least"),
        ({"machines": [[{"name": "A"}, {"name": "A"}]]}, "the name 'A' is used 2 times"),
        ({"machines": [[{"setups": [[1]]}]]}, "machines[0][0]: setups: expected 2 entries"),
        ({"machines": [[{"learning_rate": 80}]]}, "write 0.7 or 70%"),
        ({"machines": [[{"name": "Oven", "shifts": {"mon": []}}]]}, "'Oven' never opens"),
        ({"machines": [[{"shifts": {"mon": "6-14"}}]]}, "needs start and time_unit"),
        (MONDAY | {"shifts": {}}, "the shop never opens"),
        (MONDAY | {"shifts": {"montag": ["06:00-14:00"]}}, "expected days like mon-fri"),
        (MONDAY | {"shifts": {"mon": ["06:00-25:00"]}}, "expected hours like 06:00-14:00"),
        ({"closed": [[5, 1]]}, "closed[0]: it ends before it begins"),
        ({"closed": [5, 9]}, "closed[0]: expected a list"),
        ({"setups": [[["banned"], [0]]]}, "setups[0][0][0]: expected a number"),
        ({"lags": [[-1]]}, "lags[0][0]: must not be negative"),
        ({"learning_on": "work"}, "unknown learning_on 'work'"),
        ({"learning_gain": "tiem"}, "did you mean 'time'"),
        ({"family_setups": {"A": {"A": 1}}}, "need the key families"),
        ({"details": {"customer": []}}, "details['customer']: expected 1 entries"),
        ({"due": [datetime(2027, 1, 1)]}, "due[0]: a calendar date needs start"),
        (
            {"processing": [[1], [1]], "families": ["A", "B"], "family_setups": {"A": {"B": 1}}},
            "['B']: the setup to 'A' is missing",
        ),
    ],
)
def test_a_bad_addition_is_named(changes, message):
    with pytest.raises(ff.InputError, match=re.escape(message)):
        ff.Instance.from_dict({"machines": [2], "processing": [[1]]} | changes)


def test_the_dictionary_and_a_pickle_lose_nothing():
    for seed in range(100):
        shop = real_shop(seed)
        for twin in (
            ff.Instance.from_dict(json.loads(json.dumps(shop.to_dict()))),
            pickle.loads(pickle.dumps(shop)),
        ):
            assert (twin, twin.to_dict()) == (shop, shop.to_dict()), seed


def test_format_1_shops_keep_their_format_and_fingerprint():
    paths = [DATA / "format1" / "joinery.xlsx", DATA / "format1" / "instance.json", "problem2"]
    released = ["0df381e79456ff59", "0a52ef9274edf502", "2fa32543128c7bc2"]
    assert [ff.read(path).fingerprint for path in paths] == released
    shop = ff.read("problem2")
    spelled = shop.replace(
        machines=[[{}, {"speed": 1}]] * 2, lags=[0, 0], closed=[], learning_on="setups"
    )
    assert spelled.to_dict() == shop.to_dict() == shop.to_dict() | {"format": 1}


def test_the_fingerprint_sees_every_addition_but_not_names_or_details():
    shop = ff.read("problem2").replace(**MONDAY)
    own = [
        {"speed": 2},
        {"ready": 1},
        {"experience": 1},
        {"learning_rate": 1},
        {"closed": [[1, 2]]},
    ]
    own += [{"shifts": {"mon": "1-2"}}, {"setups": shop.setups[1]}, {"first_setups": [1] * 6}]
    changes = [{"machines": [pair[::way], 2]} for m in own for pair in [[m, {}]] for way in (1, -1)]
    changes += [{"lags": [1, 0]}, {"closed": [[1, 2]]}, DAYS, DAYS | {"start": "2027-03-02T06:00"}]
    changes += [{"learning_on": "both"}, {"learning_gain": "time"}, {"learning_gain": [2] * 6}, {}]
    assert len({shop.replace(**change).fingerprint for change in changes}) == len(changes)
    labelled = shop.replace(
        machines=[["A", "B"], 2], details={"x": list("abcdef")}, families=["F"] * 6
    )
    assert (labelled.fingerprint, labelled.to_dict()["format"]) == (shop.fingerprint, 2)


def test_a_drawn_shop_of_families_may_pass_the_limit_on_setups_between_jobs():
    assert ff.generate(3000, 8, features="families").num_jobs == 3000
    with pytest.raises(ff.InputError, match="unless setups are between families"):
        ff.generate(3000, 8)


def test_families_stay_compact():
    shop = ff.generate(5000, 8, features="families")
    assert len(pickle.dumps(shop)) < 2_000_000 > len(json.dumps(shop.to_dict()))
    small = ff.generate(6, 2, features="families")
    assert small.replace(setups=small.setups).fingerprint == small.fingerprint


def test_a_new_learning_rate_replaces_the_machines_own():
    shop = ff.Instance([[ff.Machine(learning_rate=0.5)]], [[1]] * 2, setups=[[[8, 8]] * 3])
    assert ff.evaluate(shop, [[["1", "2"]]]).makespan == 14
    assert ff.evaluate(shop.replace(learning_rate=1), [[["1", "2"]]]).makespan == 18


def test_the_machines_flag_keeps_what_the_machines_share():
    shop = ff.Instance([[ff.Machine("A", speed=2, ready=1), ff.Machine("B", speed=2)]], [[1]])
    assert ff.read(shop, machines=3).machines_at(0)[1:] == (
        ff.Machine("B", speed=2),
        ff.Machine("M3", speed=2),
    )
    with pytest.raises(ff.InputError, match="jobs have times for each machine"):
        ff.read(shop.replace(processing=[[[1, 2]]]), machines=3)


def test_records_build_the_same_shop_as_keys():
    presses = [ff.Machine("Old", speed=0.5), ff.Machine("New", ready=datetime(2027, 3, 1, 8))]
    table = {"Red": {"Blue": 1}, "Blue": {"Red": "forbidden"}}
    stages = [
        ff.Stage("Press", presses, lag=2),
        ff.Stage("Paint", family_setups=table, learning_rate="80%"),
    ]
    jobs = [
        ff.Job("A", {"Press": {"New": 3}, "Paint": 1}, due=datetime(2027, 2, 28, 6), family="Red"),
        ff.Job("B", {"Paint": 2}, weight=3, family="Blue", details={"customer": "C1"}),
    ]
    assert (
        ff.Instance.of(stages, jobs, **DAYS).to_dict()
        == ff.Instance(
            [[{"name": "Old", "speed": 0.5}, {"name": "New", "ready": 2}], 1],
            [[[None, 3], 1], [None, 2]],
            jobs=["A", "B"],
            stages=["Press", "Paint"],
            due=[-24, None],
            weights=[1, 3],
            families=["Red", "Blue"],
            family_setups=[None, [[0, 0], [0, 1], ["forbidden", 0]]],
            lags=[2, 0],
            learning_rate=[1, 0.8],
            details={"customer": [None, "C1"]},
            **DAYS,
        ).to_dict()
    )
    with pytest.raises(ff.InputError, match="job 'C': unknown stage 'paint'"):
        ff.Instance.of(stages, [ff.Job("C", {"paint": 1})])
    with pytest.raises(ff.InputError, match="weight: must not be negative"):
        ff.Job("C", {}, weight=-1)


def test_a_shops_own_arrays_build_it_again():
    shop = ff.read(DATA / "reference" / "real" / "forbidden.json").replace(
        processing=[[1, None], [2, 3], [4, 5], [None, 6]], due=[1, None, -3, 4]
    )
    assert shop.replace(processing=shop.processing, setups=shop.setups, due=shop.due) == shop
    padded = np.array([[[1, 2], [3, np.nan]], [[np.nan, 4], [np.nan, np.nan]]])
    assert ff.Instance([2, 1], padded).to_dict()["processing"] == [[[1, 2], 3], [[None, 4], None]]


def test_pandas_objects_are_matched_by_their_labels():
    frame = pd.DataFrame(
        {
            "Cut": [1.5, None],
            "Sew": pd.array([2, 3], "Int64"),
            "due": pd.to_datetime(["2027-03-01 09:00", None]),
            "qty": [7, 8],
        },
        index=["A", "B"],
    )
    shop = ff.Instance(
        pd.Series({"Sew": 2, "Cut": 1}),
        frame[["Cut", "Sew"]],
        due=frame["due"][::-1],
        weights=pd.Series([1, 2]),
        details=frame[["qty"]][::-1],
        **MONDAY,
    )
    expected = {"jobs": ["A", "B"], "stages": ["Cut", "Sew"], "machines": [1, 2], "due": [3, None]}
    expected |= {"processing": [[1.5, 2], [None, 3]], "weights": [1, 2], "details": {"qty": [7, 8]}}
    assert expected.items() <= shop.to_dict().items()
    with pytest.raises(ff.InputError, match="due: its labels do not include 'B'"):
        ff.Instance([1, 1], frame[["Cut", "Sew"]], due=pd.Series({"A": 1, "C": 2}))


def test_the_gantt_chart_names_machines_and_shades_closed_time():
    shop = ff.Instance([[ff.Machine("Oven")]], [[10]], stages=["Bake"], due=[-5], **DAYS)
    ax = ff.plot_gantt(ff.evaluate(shop, [[["1"]]]))
    [night] = ax.collections[-1].get_paths()
    assert (ax.get_yticklabels()[0].get_text(), set(night.vertices[:, 0])) == (
        "Bake · Oven",
        {8, 24},
    )
