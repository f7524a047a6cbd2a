"""Files as plants keep them give the right optimum, or stop at a rule that cannot be planned by."""

import json
from datetime import datetime

import pytest

import flowfront as ff
from flowfront.formats.questions import Unclear
from support import DATA, pairs

SHEETS, RULES = DATA / "sheets", DATA / "rules"
ONE, MAY = {"machines": 1}, {"machines": 1, "start": "2027-05-10T06:00"}


def answered(path, flags, asks):
    """The shop, after the first answers if it `asks` about these words."""
    if asks:
        with pytest.raises(Unclear) as raised:
            ff.read(path, **flags)
        assert [text for text in asks if text not in str(raised.value)] == []
        flags = flags | dict(raised.value.answers)
    return ff.read(path, **flags)


@pytest.mark.parametrize(
    ("name", "flags", "asks", "makespan"),
    [
        ("washout_title.xlsx", ONE, ["in minutes but others are in hours"], 6),
        ("shift_pattern.xlsx", {"start": "2027-03-22T06:00"}, (), 24 + 5.5),
        ("qc_hold.csv", ONE, ["lag=QC hold"], 9),
        ("job_zero", {"machines": 2}, (), 115),
        ("numbered_units.csv", ONE, ["Melt=Melt-1|Melt-2"], 105),
        ("rate_by_family", ONE, (), 3.5),
        ("wildcard_setups", ONE, (), 16),
        ("yes_no_changeovers", ONE, (), 14),
        ("setup_both.xlsx", ONE, (), 215),
        # From Friday, 8 of the 26 hours are done that day, 8 on Saturday, and 10 from Monday.
        ("overtime.xlsx", MAY | {"start": "2027-05-14T06:00"}, (), 4 * 24 + 2),
        ("shutdown.xlsx", MAY | {"start": "2027-05-14T06:00"}, ["--last-day"], 7 * 24 + 2),
        ("shutdown.xlsx", MAY | {"start": "2027-05-14T06:00", "last_day": "open"}, (), 6 * 24 + 2),
    ],
)
def test_the_least_makespan_is_right(name, flags, asks, makespan):
    assert pairs(ff.front(answered(SHEETS / name, flags, asks)))[0][0] == pytest.approx(makespan)


def test_a_short_row_stops_the_reading():
    with pytest.raises(ff.InputError, match=r"C3: this row is short.*--short-rows pad"):
        ff.read(SHEETS / "short_row.csv", machines=1)
    padded = ff.read(SHEETS / "short_row.csv", machines=1, short_rows="pad")
    assert padded.processing[1].tolist() == [7, 120]


def test_the_only_dates_are_offered_as_due_dates():
    shop = answered(SHEETS / "basic_finish.csv", MAY, ["due=Basic finish date"])
    assert shop.due.tolist() == [-6, 18, 18]


def test_each_order_runs_on_its_own_press():
    shop = answered(SHEETS / "press_orders.csv", ONE, ["stage=Machine"])
    assert (shop.jobs[0], shop.stages, pairs(ff.front(shop))[-1][1]) == ("70011", ("210", "220"), 8)
    with pytest.raises(ff.InputError, match="cell C5: the name is missing"):
        ff.read(SHEETS / "press_orders.csv", machines=1, columns="stage=Machine,family=Mould")


def test_overtime_opens_one_saturday_and_is_saved_as_format_2(tmp_path):
    shop = ff.read(SHEETS / "overtime.xlsx", **MAY)
    calendar = shop.stations[0][0].calendar
    weeks = [calendar.worked(168 * (k + 1)) - calendar.worked(168 * k) for k in range(26)]
    assert weeks == [48] + [40] * 25
    for name in ("shop.json", "shop.xlsx"):
        ff.write(shop, tmp_path / name)
        assert ff.read(tmp_path / name) == shop
    assert json.loads((tmp_path / "shop.json").read_text())["format"] == 2


@pytest.mark.parametrize(
    ("name", "flags", "asks", "objective", "least"),
    [
        ("routes.csv", ONE, (), 0, 3),
        ("predecessor.csv", ONE, (), 1, 27),
        ("deadline.csv", ONE, (), 1, 32),
        ("max_wait.csv", ONE, (), 0, 33),
        ("kiln", {}, (), 0, 25),
        ("one_setter", {}, ["crew for setups=operators", "crew for both=operators"], 0, 19),
        ("transfer_batch.csv", ONE, (), 0, 110),
        ("travel", {}, (), 0, 14),
    ],
)
def test_a_rule_is_planned_by(name, flags, asks, objective, least):
    shop = answered(RULES / name, flags, asks)
    found = pairs(ff.front(shop, method="local-search", evaluations=20_000, threads=1))
    assert (min(point[objective] for point in found), shop.left_out) == (pytest.approx(least), ())


def test_dyeing_that_cannot_pause_waits_for_a_gap_that_is_long_enough(tmp_path):
    ff.write(ff.read(RULES / "no_pause.json"), tmp_path / "shop")
    (tmp_path / "shop" / "stages.csv").write_text("stage,machines,no pause\nDye,1,yes\n")
    found = ff.front(
        ff.read(tmp_path / "shop"), method="local-search", evaluations=2_000, threads=1
    )
    assert pairs(found)[0][0] == 24


def test_every_column_of_a_paint_plant_is_read_asked_about_or_named():
    asks = ["up to Batch (L)=Capacity (L)", "'QC hold (h)'", "'Washout'", "in minutes"]
    shop = answered(DATA / "plants" / "paint.xlsx", {"start": datetime(2027, 3, 22, 6)}, asks)
    carried = ["Material", "Description", "Customer", "Priority"]
    assert shop.left_out == (
        *(f"column {heading!r} of Open orders" for heading in carried),
        "column 'Holiday' of Holidays",
    )
    assert dict(shop.machines_at("Fill")[2].shifts) == {"mon-fri": ("08:00-16:30",)}
    assert shop.setups.max() == 2


def test_boards_pass_the_same_line_twice():
    asks = ["Basic finish date", "setup column at SMT"]
    shop = answered(DATA / "plants" / "boards.xlsx", {"start": MAY["start"]}, asks)
    assert (shop.jobs[0], shop.machines, shop.time_unit) == (
        "1000450",
        (2, 1, 2, 2, 1, 1),
        "seconds",
    )
    assert [(step.stage, step.time / 200, step.setup) for step in shop.routes[0]] == [
        *[("SMT", 15, None), ("SMT", 25, None), ("AOI", 12, 300)],
        *[("THT", 37, 1200), ("ICT", 39, 900), ("PACK", 9, None)],
    ]
    assert (len(shop.route_steps), shop.family_tables[0].max()) == (421, 80 * 60)
    assert {"column 'Prio' of COOIS", "column 'Operation short text' of COOIS"} < {*shop.left_out}
