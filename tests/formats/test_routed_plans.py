"""Plans of shops with routes and further rules, written, edited by hand and read back."""

import csv

import pytest

import flowfront as ff
from flowfront.shop.timetable import listed_operations
from routed_shops import random_keys

QUICK = {"method": "local-search", "evaluations": 1500}
SHOP = ff.Instance.of(
    [ff.Stage("Cut"), ff.Stage("Oven")],
    [
        ff.Job("A", [ff.Step("Cut", 2), ff.Step("Oven", 3), ff.Step("Cut", 1)], deadline=7),
        ff.Job("B", [ff.Step("Cut", 4), ff.Step("Oven", 2)], details={"step": "theirs"}),
        ff.Job("C", [ff.Step("Oven", 1), ff.Step("Cut", 2)], after=["A"]),
    ],
)
PLAN = ff.evaluate(SHOP, [[["A", "B", "A", "C"]], [["A", "B", "C"]]])


def times(schedule):
    rows = sorted(listed_operations(schedule), key=lambda op: (op["job"], op["step"]))
    return [op[key] for op in rows for key in ("setup_start", "start", "end")]


@pytest.fixture
def edited(tmp_path):
    """The plan with some cells changed, and its rows in another order."""

    def write(changes=None, order=range(7), without=()):
        ff.write(PLAN, path := tmp_path / "plan.csv")
        rows = list(csv.DictReader(path.read_text().splitlines()))
        rows = [row | (changes or {}).get(row["job"] + row["step"], {}) for row in rows]
        with path.open("w", newline="") as file:
            names = [name for name in rows[0] if name not in without]
            writer = csv.DictWriter(file, names, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(rows[i] for i in order)
        return path

    return write


def test_seeded_mixes_come_back_with_their_times(tmp_path, caplog):
    compared = delayed = 0
    for seed in range(70):
        dates = {"start": "2027-03-01T06:00", "time_unit": "hours"} if seed % 2 else {}
        shop = ff.Instance.from_dict(random_keys(seed, most_steps=10) | dates)
        result = ff.front(shop, objectives=["earliness_tardiness", "cost"], **QUICK)
        if result.points:
            plan, path = ff.choose(shop, result), tmp_path / ("p.csv" if seed % 7 else "p.xlsx")
            ff.write(plan, path)
            for order in ("rows", "times"):
                [verdict] = ff.check(shop, path, order=order).verdicts
                assert verdict.violations == (), seed
                assert times(verdict.schedule) == pytest.approx(times(plan), abs=1e-3), seed
            compared, delayed = compared + 1, delayed + bool(plan.waits)
    assert (compared > 45, delayed > 5, caplog.messages) == (True, True, [])


def test_the_step_and_the_deadline_have_columns(edited):
    header, *rows = edited().read_text().splitlines()
    assert (
        header == "stage,machine,job,step,setup start,start,end,due,lateness,deadline,detail: step"
    )
    assert rows[2] == "Cut,1,A,3,6.0,6.0,7.0,,,7.0,"
    assert ff.evaluate(SHOP, edited(without=["step"])) == PLAN


@pytest.mark.parametrize(
    ("edits", "order", "violation"),
    [
        (
            {"order": [1, 0, 2, 3, 4, 5, 6]},
            "rows",
            "deadlines: job 'A' is complete at 10, after its deadline of 7",
        ),
        (
            {"order": [0, 1, 3, 2, 4, 5, 6]},
            "rows",
            "'C' is next on machine 'M1' of stage 'Oven', from 8, but waits for 'A' at 'Cut'",
        ),
        ({"order": [2, 1, 0, 3, 4, 5, 6]}, "rows", "but waits for its step at 'Oven' (routes)"),
        ({"order": [0, 1, 3, 4, 5, 6]}, "rows", "job 'A' is missing at stage 'Cut'"),
        ({"changes": {"A3": {"step": 2}}}, "rows", "job 'A' has no step 2 at stage 'Cut'"),
        ({"changes": {"A3": {"step": 1}}}, "rows", "step 1 of job 'A' appears 2 times"),
        (
            {"changes": {"C1": {"setup start": 5, "start": 5, "end": 6}}},
            "times",
            "after: job 'C' begins at 5, before 'A' is complete at 7",
        ),
        ({"changes": {"C2": {"end": 10}}}, "times", "(step 2) has 1 for its work, which takes 2"),
    ],
)
def test_an_edit_that_breaks_a_rule_is_named(edited, edits, order, violation):
    assert violation in ff.check(SHOP, edited(**edits), order=order).violations[0]


def test_times_that_do_not_count_and_do_not_hold_get_a_warning(edited, caplog):
    report = ff.check(SHOP, edited({"C2": {"end": 10}}))
    assert report
    verdict, fault, _ = repr(report).splitlines()
    assert "valid as an order of jobs, but NOT at the sheet's own times" in verdict
    assert fault.endswith("(step 2) has 1 for its work, which takes 2")
    assert len(report.to_dict()["points"][0]["time_violations"]) == 1
    assert "its own times do not hold: job 'C' at stage 'Cut' (step 2)" in caplog.text


def test_faults_at_the_sheets_times_lead_if_its_order_fails_too(tmp_path):
    shop, path = ff.Instance([1], [[4], [4]], jobs=["A", "B"], deadlines=[9, 6]), tmp_path / "p.csv"
    rows = (f"{shop.stages[0]},1,{row}\n" for row in ("A,0,4", "B,1,5"))
    path.write_text("stage,machine,job,start,end\n" + "".join(rows))
    *own, anew = ff.check(shop, path).violations
    assert own and tuple(own) == ff.check(shop, path, order="times").violations
    assert "worked out anew: deadlines: job 'B' is complete at 8" in anew


def test_the_commands_take_a_plan(cli, edited, tmp_path):
    ff.write(SHOP, tmp_path / "shop.json")
    plan, quick = edited(), ["--method", "local-search", "--evaluations", 500]
    assert cli("front", "shop.json", "--start-from", plan, *quick, "--out", "f.json").status == 0
    assert ff.read_result(tmp_path / "f.json").statistics["started_from"] == 1
    for command, out in (("schedule", "p.xlsx"), ("plot", "p.png"), ("report", "p.html")):
        assert cli(command, "shop.json", plan, "--out", out).status == 0
    assert "valid, makespan 11" in cli("check", "shop.json", "p.xlsx", "--front", "f.json").out
    flags = ["--now", 3, "--objectives", "flow-time,cost", *quick, "--out", "new.xlsx"]
    assert "flow_time 26.000, cost 0.000" in cli("replan", "shop.json", "p.xlsx", *flags).out
