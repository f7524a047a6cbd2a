"""Replanning keeps what has started and is exact on the rest."""

import csv
import json
import random
import re
from datetime import datetime

import pytest

import flowfront as ff
from flowfront.runtime.construct import dispatch_by_due_date
from flowfront.shop.checker import Plan
from real_shops import real_shop
from support import ROOT, assert_front, pairs

JOBS = {"A": [4, 2], "B": [3, 5], "C": [2, 2]}
SHOP = ff.Instance(
    [["Saw"], 2], list(JOBS.values()), jobs=list(JOBS), stages=["Cut", "Press"], due=[6, 12, 11]
)
PLAN = ff.evaluate(SHOP, [[["A", "B", "C"]], [["A", "C"], ["B"]]])


def spans(schedule):
    shop = schedule.instance
    return {
        (shop.jobs[op.job], op.stage): (op.machine, op.start, op.end) for op in schedule.operations
    }


@pytest.fixture
def edited(tmp_path):
    """The plan as a file, with some cells changed."""

    def write(changes, schedule=PLAN):
        ff.write(schedule, tmp_path / "plan.csv")
        rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
        rows = [row | changes.get((row["job"], row["stage"]), {}) for row in rows]
        with (tmp_path / "plan.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)
        return tmp_path / "plan.csv"

    return write


def test_with_nothing_changed_the_rest_carries_on_with_the_same_times():
    """So each machine has kept its last job, its ready time and its experience."""
    compared = 0
    for seed in range(120):
        shop = real_shop(seed, (3 + seed % 3, 2)).replace(anticipatory=False)
        plan = dispatch_by_due_date(shop)
        if not isinstance(plan, ff.Schedule) or not plan.makespan:
            continue
        now = random.Random(seed).uniform(0, 1.05) * plan.makespan
        answer = ff.replan(shop, plan, now, method="tree-search")
        past = answer.schedule.past
        assert (answer.status, answer.notes) == ("optimal", ()), seed
        assert {done.end for done in past.started} == {
            op.end for op in plan.operations if op.setup_start < now
        }
        rest = past.remainder and ff.evaluate(past.remainder, Plan.of_rows(shop, past.open_rows()))
        assert spans(past.joined(rest)) == {k: pytest.approx(v) for k, v in spans(plan).items()}, (
            seed
        )
        assert (
            ff.metrics.coverage(answer.front, [(plan.makespan + 1e-6, plan.tardiness + 1e-6)]) == 1
        )
        for new in answer.front:  # it is a schedule of the whole shop, at most held back to now
            assert ff.check(shop, new).verdicts[0].schedule == new
            assert ff.evaluate(shop, new.sequences).makespan <= new.makespan + 1e-6
            assert all(
                op.setup_start >= now or op.end in {d.end for d in past.started}
                for op in new.operations
            )
        compared += bool(rest and past.started)
    assert compared > 60


def test_at_the_start_it_is_the_whole_front():
    shop = ff.read("problem2")
    assert_front(ff.replan(shop, dispatch_by_due_date(shop), 0).front, pairs(ff.front(shop)))


def test_a_plan_that_cannot_be_bettered_does_not_move():
    answer = ff.replan(SHOP, PLAN, 5)
    assert (spans(answer.schedule), answer.moved, answer.became_late) == (spans(PLAN), (), ())


def test_an_overrun_stays_and_what_cannot_have_begun_is_planned_anew(edited):
    answer = ff.replan(SHOP, edited({("A", "Cut"): {"end": 9}}), 8, alpha=0)
    found = spans(answer.schedule)
    assert (found["A", 0], found["C", 0], found["B", 0]) == ((0, 0, 9), (0, 9, 11), (0, 11, 14))
    assert (answer.became_late, answer.schedule.tardiness) == (("A", "B", "C"), 5 + 7 + 2)
    assert list(answer.moved[0].values()) == ["C", "Cut", "Saw", 7, "Saw", 9]


def test_work_behind_an_overrun_that_has_ended_is_pushed_and_named(edited):
    answer = ff.replan(SHOP, edited({("A", "Cut"): {"actual end": 5}}), 6)
    assert (spans(answer.schedule)["B", 0], spans(answer.schedule)["A", 1]) == (
        (0, 5, 8),
        (0, 5, 7),
    )
    assert "B at Cut, A at Press" in answer.notes[0]


def test_an_actual_start_alone_takes_the_shops_time(edited):
    answer = ff.replan(SHOP, edited({("A", "Cut"): {"actual start": 0.5}}), 1)
    assert spans(answer.schedule)["A", 0] == (0, 0.5, 4.5)


def test_a_breakdown_pauses_running_work_and_is_remembered(tmp_path):
    answer = ff.replan(SHOP, PLAN, 5, down=["Saw=5/10", "Press 2=0/100"], alpha=1)
    assert (spans(answer.schedule)["B", 0], answer.schedule.sequences[1][1]) == ((0, 4, 12), [])
    for name in ("new.csv", "new.xlsx"):
        ff.write(answer, tmp_path / name)
        assert spans(ff.check(SHOP, tmp_path / name).verdicts[0].schedule) == spans(answer.schedule)
        again = ff.replan(SHOP, tmp_path / name, 7, alpha=1)
        assert (spans(again.schedule), again.moved, again.notes) == (spans(answer.schedule), (), ())


def test_new_and_cancelled_jobs(edited, tmp_path):
    table = {"red": {"blue": 7}, "blue": {"red": 1}}
    keys = {"family_setups": [table, None], "stages": SHOP.stages, "learning_rate": 0.5}
    old = ff.Instance(
        [1, 2], list(JOBS.values()), jobs=list(JOBS), families=["red", "red", "blue"], **keys
    )
    shop = ff.Instance(
        [1, 2], [[4, 2], [2, 2], [1, 1]], jobs=list("ACN"), families=["red", "blue", "blue"], **keys
    )
    answer = ff.replan(shop, edited({}, ff.evaluate(old, PLAN.sequences)), 5)
    assert (answer.new, answer.cancelled) == (("N",), ("B",))
    # B holds the saw until 7 and leaves it set up for red, and the next job is its third.
    assert min(spans(answer.schedule)[job, 0][1] for job in "CN") == pytest.approx(7 + 7 / 3)
    ff.write(answer, tmp_path / "new.csv")
    rows = list(csv.DictReader((tmp_path / "new.csv").read_text().splitlines()))
    assert [row["status"] for row in rows if row["job"] in "BN"] == ["cancelled", "new", "new"]
    assert ff.check(shop, tmp_path / "new.csv").verdicts[0].schedule.makespan == pytest.approx(
        answer.schedule.makespan
    )


def test_the_shops_start_may_have_moved_on(edited):
    monday = SHOP.replace(start="2027-03-01T06:00", time_unit="hours")
    later = monday.replace(start="2027-03-01T11:00", due=monday.due - 5)
    answer = ff.replan(
        later, edited({}, ff.evaluate(monday, PLAN.sequences)), datetime(2027, 3, 1, 11)
    )
    assert spans(answer.schedule) == {
        key: (k, a - 5, b - 5) for key, (k, a, b) in spans(PLAN).items()
    }


def test_bounds_are_on_the_whole_plan(edited):
    plan = edited({("A", "Press"): {"end": 8}})
    assert ff.replan(SHOP, plan, 8, max_tardiness=2).schedule.tardiness == 2
    answer = ff.replan(SHOP, plan, 8, max_tardiness=1)
    assert (answer.status, answer.schedule) == ("infeasible", None)


def test_check_finds_started_work_that_overlaps(edited):
    plan = edited({("A", "Cut"): {"end": 4.5}}, ff.replan(SHOP, PLAN, 5).schedule)
    assert "job 'B' cannot have run at stage 'Cut' as stated" in ff.check(SHOP, plan).violations[0]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"now": "soon"}, "now: expected a time like 480"),
        ({}, {"now": "2027-03-01T10:00"}, "now: a calendar date needs start"),
        ({}, {"now": -1}, "now: this is before the shop's start"),
        ({}, {"down": ["Saw=5"]}, "expected MACHINE=FROM/TO"),
        ({}, {"down": ["Saw=5/4"]}, "must end after it begins"),
        ({}, {"down": ["Press=1/2"]}, "unknown machine 'Press'"),
        ({("A", "Cut"): {"end": -3}}, {}, "job 'A' ends before it starts at stage 'Cut'"),
        ({("A", "Cut"): {"start": "early"}}, {}, "E2: expected a number"),
        ({("A", "Cut"): {"job": "B"}}, {}, "C3: this job is also at this stage in C2"),
        ({("A", "Cut"): {"job": "Z"}}, {}, "has no row for it at 'Cut'"),
        ({("A", "Cut"): {"machine": "Axe"}}, {}, "B2: expected one of the machines Saw"),
        ({("A", "Press"): {"machine": 3}}, {}, "which the shop no longer has"),
    ],
)
def test_bad_input_is_named(edited, changes, options, message):
    with pytest.raises(ff.InputError, match=re.escape(message)):
        ff.replan(SHOP, edited(changes), **({"now": 5} | options))


def test_the_joinerys_week_on_the_command_line(cli, tmp_path):
    monday, wednesday = (
        ROOT / "docs" / "examples" / f"joinery{day}.xlsx" for day in ("", "-wednesday")
    )
    quick = ["--method", "iterated-greedy", "--evaluations", 20_000]
    assert cli("schedule", monday, "--out", "monday.xlsx", *quick).status == 0
    flags = [
        "--now",
        "2027-03-03T10:00",
        "--down",
        "Mill 1=2027-03-03T10:00/2027-03-04T10:00",
        *quick,
    ]
    answer = json.loads(
        cli("replan", wednesday, "monday.xlsx", *flags, "--out", "new.xlsx", "--json").out
    )
    assert (answer["new"], answer["cancelled"], bool(answer["moved"])) == (
        ["J161", "J162"],
        ["J105"],
        True,
    )
    [checked] = json.loads(cli("check", wednesday, "new.xlsx", "--json").out)["points"]
    assert (checked["valid"], checked["tardiness"]) == (
        True,
        pytest.approx(answer["tardiness"], abs=1),
    )
    for name in ("new.html", "new.png"):
        assert "became late: " in cli("replan", wednesday, "monday.xlsx", *flags, "--out", name).out
        assert (tmp_path / name).stat().st_size > 10_000
    assert (
        "this is an input"
        in cli("replan", wednesday, "monday.xlsx", *flags, "--out", "monday.xlsx").err
    )
