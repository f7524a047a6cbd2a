"""Dates on both sides of a change of the clocks, and times written with a full stop."""

import csv
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

import flowfront as ff
from support import DATA

SPRING = {"machines": 1, "time_unit": "hours", "start": "2027-03-26T06:00+01:00"}


def plan_rows(plan, path):
    ff.write(plan, path)
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def shop():
    return ff.read(DATA / "opening" / "dst.csv", **SPRING)


def test_a_date_is_one_instant_and_plans_show_the_plants_clock(shop, tmp_path):
    assert shop.due.tolist() == [77, 11, 97]
    rows = plan_rows(ff.evaluate(shop, [[["B", "A", "C"]]] * 2), tmp_path / "plan.csv")[3:]
    due = ["2027-03-26 17:00:00", "2027-03-29 12:00:00", "2027-03-30 08:00:00"]
    assert [row["due"] for row in rows] == due
    assert [row["end"] for row in rows[:2]] == ["2027-03-27 12:00:00", "2027-03-29 05:00:00"]


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "shop"])
def test_the_zone_is_saved_with_the_shop(shop, tmp_path, name):
    ff.write(shop, tmp_path / name)
    again = ff.read(tmp_path / name)
    assert again.records()[0]["due"] == datetime(2027, 3, 29, 12)
    assert again.to_dict()["start"] == "2027-03-26T06:00:00+01:00"


def test_a_named_zone_takes_dates_without_an_offset(cli, tmp_path):
    (tmp_path / "a.csv").write_text("job,Cutting,due\nA,3,2027-03-15 12:00\n")
    flags = ("--machines", 1, "--time-unit", "hours", "--out", "a.json")
    cli("convert", "a.csv", "--start", "2027-03-13T12:00[America/Chicago]", *flags)
    assert ff.read(tmp_path / "a.json").due.tolist() == [47]
    assert cli("convert", "a.csv", "--start", "2027-03-13T12:00[Mars/Base]", *flags).status == 2


def test_shifts_keep_their_hours(tmp_path):
    (folder := tmp_path / "shop").mkdir()
    (folder / "jobs.csv").write_text("job,Cutting,due\nA,14,2027-03-29T12:00+02:00\n")
    (folder / "shifts.csv").write_text("days,from,to\nmon-fri,06:00,14:00\n")
    shop = ff.read(folder, **SPRING)
    [row] = plan_rows(plan := ff.evaluate(shop, [[["A"]]]), tmp_path / "plan.csv")
    assert (row["end"], row["due"], plan.tardiness) == (*["2027-03-29 12:00:00"] * 2, 0)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_plan_reads_back_through_the_hour_that_comes_twice(tmp_path, name):
    start = datetime(2027, 10, 31, 1, tzinfo=ZoneInfo("Europe/Berlin"))
    shop = ff.Instance([1], [[40]] * 6, start=start, time_unit="minutes")
    plan = ff.evaluate(shop, [[list("123456")]])
    ff.write(plan, tmp_path / name)
    assert ff.check(shop, tmp_path / name, order="start").verdicts[0].schedule == plan
    new = ff.replan(shop, tmp_path / name, now="2027-10-31T03:50")
    assert (new.schedule.completion, new.notes) == (plan.completion, ())


@pytest.mark.parametrize(
    "due", ["2027-03-29T10:00Z", "2027-03-29T18:00+08:00", "2027-03-29T11:00+01:00"]
)
def test_offsets_that_show_no_change_of_the_clocks_leave_the_start_alone(tmp_path, due):
    (tmp_path / "a.csv").write_text(f"job,Cutting,due\nA,3,{due}\n")
    shop = ff.read(tmp_path / "a.csv", **SPRING)
    assert (shop.due.tolist(), "time_zone" in shop.to_dict()) == ([77], False)


def test_a_chart_has_its_ticks_at_the_plants_midnight(shop):
    ax = ff.plot_gantt(ff.evaluate(shop.replace(processing=[[40, 9]] * 3), [[list("ABC")]] * 2))
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert dict(zip(labels, ax.get_xticks(), strict=True))["Mon 29 Mar"] == 65


@pytest.mark.parametrize(
    "text", ["2027-03-02 17.30", "2027-03-02T17.30.00", "02.03.2027 17.30", "2 Mar 2027 5.30 pm"]
)
def test_a_time_with_a_full_stop(tmp_path, text):
    (tmp_path / "a.csv").write_text(f"job,Cutting,due\nA,3,{text}\n")
    flags = SPRING | {"start": "2027-03-02 6.15", "date_order": "dmy"}
    assert ff.read(tmp_path / "a.csv", **flags).due.tolist() == [11.25]


@pytest.mark.parametrize("text", ["2027-03-02 17.5", "2027-03-02 17.75", "2027-03-02 17,30"])
def test_a_fraction_of_an_hour_is_not_dropped(tmp_path, text):
    (tmp_path / "a.csv").write_text(f"job;Cutting;due\nA;3;{text}\n")
    with pytest.raises(ff.InputError, match="is not a date"):
        ff.read(tmp_path / "a.csv", **SPRING | {"start": "2027-03-02"})
