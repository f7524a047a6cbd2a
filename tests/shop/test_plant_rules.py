"""Stating and checking crews, batches, buffers, waits, transfer lots, travel and unbroken work."""

import logging
import re

import pytest

import flowfront as ff
from flowfront.shop.timetable import listed_operations
from planned_plants import QUICK, edited, planned_plant, timings, without_leaves
from routed_shops import RULE_FRONTS, RULES

COUPLED = (
    "max-wait", "buffers", "crews", "tools", "batches", "no-pause", "transfers", "travel",
    "mixed1", "mixed2", "mixed3",
)  # fmt: skip
KEYS = {"machines": [1, 1], "processing": [[2, 4], [2, 4]], "jobs": ["A", "B"]}
KEYS["stages"] = ["Mix", "Fill"]
OPERATOR = {"name": "Operator", "size": 1, "for": "processing"}
WAY = {"from": "Mix/M1", "to": "Fill/M1", "time": 1}


def shop_of(**keys):
    return ff.Instance.from_dict(KEYS | keys)


def operations(*spans):
    """From the start, the end and any leave of A at both stages, and then of B."""
    steps = [(job, step) for job in "AB" for step in (1, 2)]
    return [
        {"job": job, "step": step, "stage": KEYS["stages"][step - 1], "machine": "M1"}
        | {"setup_start": span[0], "start": span[0], "end": span[1], "leave": span[-1]}
        for (job, step), span in zip(steps, spans, strict=True)
    ]


IN_TURN = ((0, 2), (2, 6), (2, 4), (6, 10))
TOGETHER = ((0, 2), (4, 8), (2, 4), (4, 8))
VIOLATIONS = [
    (
        {"max_waits": [1, None]}, IN_TURN,
        "max_waits: job 'B' at stage 'Fill' begins at 6, but may wait only 1 after it ends at "
        "'Mix' at 4",
    ),
    (
        {"buffers": [None, 0]}, IN_TURN,
        "buffers: the room in front of stage 'Fill' has 0 places, but holds 'B' from 4 to 6",
    ),
    (
        {"buffers": [None, 0]}, ((0, 2), (2, 6), (2, 4, 7), (6, 10)),
        "buffers: job 'B' at stage 'Fill' begins at 6, but leaves 'Mix' only at 7",
    ),
    (
        {"buffers": [None, 0]}, ((0, 2, 3), (3, 7), (2, 4, 7), (7, 11)),
        "job 'B' at stage 'Mix' takes machine 'M1' at 2, but that is not free until 3, when 'A' "
        "leaves it",
    ),
    (
        {"crews": [OPERATOR]}, IN_TURN,
        "crews: there is 1 of 'Operator', but job 'B' at stage 'Mix' and job 'A' at stage 'Fill' "
        "each need one from 2 to 4",
    ),
    (
        {"batches": [None, 3], "sizes": [2, 2]}, TOGETHER,
        "batches: 'A' and 'B' share machine 'M1' of stage 'Fill' from 4 to 8, with a size of 4 "
        "where 3 fits",
    ),
    (
        {"batches": [None, 3], "families": ["red", "blue"]}, TOGETHER,
        "batches: 'A' and 'B' share machine 'M1' of stage 'Fill' from 4 to 8, but are not of one "
        "family",
    ),
    (
        {"batches": [None, 3], "processing": [[2, 4], [2, 5]]}, TOGETHER,
        "job 'A' at stage 'Fill' has 4 for its work, which takes 5",
    ),
    (
        {"no_pause": [False, True], "closed": [[7, 8]]}, (*IN_TURN[:3], (6, 11)),
        "no_pause: job 'B' at stage 'Fill' runs from 6 to 11, but its machine is closed from 7 "
        "to 8",
    ),
    (
        {"transfers": [0.5, None]}, ((0, 2), (0.5, 4.5), (2, 4), (6, 10)),
        "transfers: job 'A' at stage 'Fill' begins at 0.5, but its first lot comes from 'Mix' at 1",
    ),
    (
        {"transfers": [0.5, None], "processing": [[8, 4], [2, 4]]},
        ((0, 8), (5, 9), (8, 10), (10, 14)),
        "transfers: job 'A' at stage 'Fill' ends at 9, but its last lot comes from 'Mix' at 8 and "
        "takes 2",
    ),
    (
        {"travel": [WAY]}, IN_TURN,
        "travel: job 'A' at stage 'Fill' begins at 2, but needs 1 from machine 'M1' of stage "
        "'Mix', and arrives at 3",
    ),
]  # fmt: skip


@pytest.mark.parametrize(("keys", "spans", "text"), VIOLATIONS)
def test_a_violation_names_its_rule_jobs_and_times(keys, spans, text, tmp_path):
    shop, stated = shop_of(**keys), operations(*spans)
    assert ff.check(shop, stated).verdicts[0].violations == (text,)
    with pytest.raises(ff.InputError, match=re.escape(text)):
        ff.evaluate(shop, stated)
    lines = [",".join(stated[0]), *(",".join(map(str, row.values())) for row in stated)]
    (path := tmp_path / "plan.csv").write_text("\n".join(lines))
    assert ff.check(shop, path, order="times").verdicts[0].violations == (text,)


def test_sequences_that_no_timing_mends_name_the_rule_too():
    overtaking = [[["A", "B"]], [["B", "A"]]]
    for keys, text in (
        ({"max_waits": [0, None]}, "max_waits: job 'A' at stage 'Fill' begins at 8, but may wait"),
        ({"buffers": [None, 0]}, "buffers: the room in front of stage 'Fill' has 0 places, but"),
    ):
        first, last = ff.check(shop_of(**keys), overtaking).verdicts[0].violations
        assert first.startswith(text)
        assert last == "no timing of these sequences was found that mends this, among 'A', 'B'"
    too_long = {"start": "2027-03-01T06:00", "time_unit": "hours", "no_pause": [False, True]}
    shop = shop_of(**too_long, shifts={"mon-fri": ["06:00-09:00"]})
    assert ff.check(shop, overtaking).verdicts[0].violations[0].startswith("no_pause: job 'A'")


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"max_waits": [-1, None]}, r"max_waits\[0\]"),
        ({"max_waits": [[1, 1]]}, "max_waits: expected 2 entries"),
        ({"buffers": [None, 1.5]}, r"buffers\[1\]"),
        ({"buffers": [None, -1]}, r"buffers\[1\]"),
        ({"buffers": [0]}, "buffers: expected 2 entries"),
        ({"crews": ["Ann"]}, r"crews\[0\]: expected a crew"),
        ({"crews": [{"name": "Ann", "size": 1}]}, "for: this key is required"),
        ({"crews": [OPERATOR | {"size": 0}]}, r"crews\[0\]: size"),
        ({"crews": [OPERATOR | {"for": "tea"}]}, "for: expected 'setups'"),
        ({"crews": [OPERATOR | {"stages": ["Pack"]}]}, "unknown stage 'Pack'"),
        ({"crews": [OPERATOR | {"jobs": ["C"]}]}, "unknown job 'C'"),
        ({"crews": [OPERATOR | {"shift": 1}]}, "unknown key 'shift'"),
        ({"crews": [OPERATOR, OPERATOR]}, "crews.*'Operator'"),
        ({"batches": [None, 0]}, r"batches\[1\]: must be above 0"),
        ({"batches": [None, 2], "sizes": [1, 3]}, "'B' has a size of 3, but a batch at stage"),
        ({"batches": [None, 2], "sizes": [1, -1]}, r"sizes\[1\]"),
        ({"no_pause": [False, "often"]}, r"no_pause\[1\]"),
        ({"transfers": [0, None]}, "a share is above 0 and at most 1, got 0"),
        ({"transfers": [1.5, None]}, "a share is above 0 and at most 1, got 1.5"),
        ({"travel": [{"from": "Mix/M1"}]}, r"travel\[0\]: expected a way"),
        ({"travel": [WAY | {"to": "Fill/M2"}]}, "unknown machine 'Fill/M2'"),
        ({"travel": [WAY | {"time": -1}]}, r"travel\[0\]: time"),
        ({"travel": [WAY, WAY | {"time": 2}]}, "listed before, with a time of 1"),
        ({"any_order": True, "max_waits": [0, None]}, "any_order and max_waits"),
        ({"any_order": True, "buffers": [None, 0]}, "any_order and buffers"),
        ({"any_order": True, "transfers": [0.5, None]}, "any_order and transfers"),
        ({"any_order": True, "travel": [WAY]}, "any_order and travel"),
        ({"transfers": [0.5, None], "max_waits": [3, None]}, "transfers and max_waits: the job"),
        ({"transfers": [0.5, None], "buffers": [None, 2]}, "transfers and buffers: the job 'A'"),
        ({"batches": [None, 2], "setups": [None, [[1, 2]] * 3]}, "batches and setups"),
    ],
)  # fmt: skip
def test_bad_values_and_pairs_without_meaning_are_refused(keys, text):
    with pytest.raises(ff.InputError, match=text):
        shop_of(**keys)


@pytest.mark.parametrize("name", COUPLED)
def test_a_reference_schedule_comes_back_from_a_workbook(name, tmp_path):
    shop, known = ff.read(RULES / f"{name}.json"), RULE_FRONTS[name]
    plan = ff.evaluate(shop, known["operations_of_first_point"])
    assert [plan.makespan, plan.tardiness] == pytest.approx(known["front"][0])
    ff.write(plan, path := tmp_path / "plan.xlsx")
    assert timings(ff.check(shop, path, order="times").verdicts[0].schedule) == timings(plan, 1e-4)
    assert timings(ff.evaluate(shop, path)) == timings(plan, 1e-4)


def test_seeded_mixes_come_back_from_their_files(tmp_path, caplog):
    compared, path = 0, tmp_path / "plan.csv"
    for seed in range(50):
        shop, result = planned_plant(seed)
        if not result.points:
            continue
        ff.write(result, tmp_path / "result.json")
        plan = ff.choose(shop, tmp_path / "result.json")
        assert timings(ff.evaluate(shop, listed_operations(plan))) == timings(plan, 1e-4), seed
        ff.write(plan, path)
        for edit, order in ((list, "rows"), (list, "times"), (without_leaves, "times")):
            [verdict] = ff.check(shop, edited(path, edit), order=order).verdicts
            assert verdict.violations == (), seed
            assert timings(verdict.schedule) == timings(plan, 1e-3), seed
        compared += 1
    assert compared > 35
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    "features", ["no-wait,crews", "blocking,batches,travel", "transfers,crews,no-pause,buffers"]
)
def test_a_plan_in_whole_minutes_holds_and_a_fault_in_it_is_named_alone(features, tmp_path):
    shop = ff.generate(8, 3, 2, seed=1, features=f"{features},shifts,learning-on-both")
    plan = ff.choose(shop, ff.front(shop, **QUICK))
    ff.write(plan, path := tmp_path / "plan.csv")
    path.write_text(re.sub(r"( \d\d:\d\d):\d\d", r"\1", path.read_text()))
    assert timings(ff.check(shop, path, order="times").verdicts[0].schedule) == timings(plan, 1e-4)
    assert timings(ff.evaluate(shop, path)) == timings(plan, 1e-4)

    first = min(plan.operations, key=lambda op: op.start)
    release = [first.setup_start + 30 if job == first.job else 0 for job in range(shop.num_jobs)]
    [fault] = ff.check(shop.replace(release=release), path, order="times").violations
    assert f"job {shop.jobs[first.job]!r} at stage '1' begins at 0 (" in fault


def test_a_fault_of_two_minutes_is_not_taken_for_rounding(tmp_path):
    shop = shop_of(start="2027-03-01T06:00", time_unit="minutes", crews=[OPERATOR])
    ff.write(
        ff.evaluate(shop_of(start=shop.start, time_unit="minutes"), [[["A", "B"]]] * 2),
        path := tmp_path / "plan.csv",
    )
    [fault] = ff.check(shop, path, order="times").violations
    assert "crews: there is 1 of 'Operator'" in fault and "from 2 (Mon 2027-03-01 06:02)" in fault


def test_reordered_rows_are_timed_anew_and_times_show_the_batches(tmp_path):
    keys = {"processing": [[2, 4]] * 3, "jobs": [*"ABC"], "batches": [None, 2]}
    shop = shop_of(**keys, crews=[OPERATOR | {"stages": ["Mix"]}])
    rows = ["Mix,1,A,0,2", "Mix,1,B,2,4", "Mix,1,C,4,6", "Fill,1,A,4,8", "Fill,1,B,4,8"]
    rows.append("Fill,1,C,8,12")

    def completion(*rows):
        (path := tmp_path / "plan.csv").write_text(
            "\n".join(["stage,machine,job,start,end", *rows])
        )
        return ff.evaluate(shop, path).completion

    assert completion(*rows) == (8, 8, 12)
    assert completion(*(rows[i] for i in (2, 0, 1, 5, 3, 4))) == (10, 10, 6)
    assert completion(*rows[:4], rows[5], rows[4]) == (6, 14, 10)  # C parts the batch
    assert completion(*rows[:4], "Fill,1,B,8,12", rows[5]) == (6, 10, 10)
    assert completion(*rows[:4], "Fill,1,B,,", rows[5]) == (6, 10, 14)
    with pytest.raises(ff.InputError, match="D6"):
        completion(*rows[:4], "Fill,1,B,soon,8", rows[5])


def test_a_search_starts_from_a_saved_plan_with_its_batches(tmp_path):
    shop, known = ff.read(RULES / "batches.json"), RULE_FRONTS["batches"]
    ff.write(ff.evaluate(shop, known["operations_of_first_point"]), path := tmp_path / "plan.csv")
    result = ff.front(shop, method="local-search", evaluations=1, start_from=path)
    assert list(result.points[0].score) == pytest.approx(known["front"][0])
