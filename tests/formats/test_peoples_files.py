"""Invented files in layouts that people use, read on the command line as a new user would."""

import json
import shlex

import pytest

import flowfront as ff
from support import DATA

SHEETS = DATA / "sheets"
DATED = "--start 2027-03-01T06:00 --time-unit hours"
BOOK = "--start 2026-12-20T00:00 --time-unit minutes --machines 1"
ORDERS = {
    "jobs": ["SO-1001", "SO-1002", "SO-1003", "SO-1004"],
    "processing": [[45, 120, 30], [20, 60, 15], [90, 240, 75], [35, 80, 25]],
    "due": [2880, 4320, 1440, 5760],
}
METAL = ORDERS | {"stages": ["Cut", "Weld", "Paint"]}


@pytest.fixture
def run(cli):
    """Run a command. If it `asks` about these words, paste the command that it ends in."""

    def invoke(command, name, flags, asks=()):
        done = cli(*command.split()[:1], SHEETS / name, *command.split()[1:], *shlex.split(flags))
        if asks:
            assert done.status == 2
            assert [text for text in asks if text not in done.err] == []
            program, *pasted = shlex.split(done.err.splitlines()[-1])
            assert program == "flowfront"
            done = cli(*pasted)
        assert done.status == 0, done.err
        return done

    return invoke


@pytest.mark.parametrize(
    ("name", "flags", "asks", "front"),
    [
        ("three_machines.txt", "", (), [(31, 0)]),
        ("flow_shop_setups.txt", "", (), [(17, 0)]),
        ("jobs_in_columns.csv", "--machines 1", ["--jobs-in columns"], [(20, 0)]),
        ("jobs_in_columns.csv", "--machines 1,1", (), [(20, 0)]),
        ("quantity.csv", "--machines 1,1", (), [(2580, 2980), (2680, 880), (3180, 0)]),
        ("setup_column.csv", "--machines 2", (), [(14, 2)]),
        ("short_headings.csv", "--machines 2", ["due=DD", "weight=penalty"], [(9, 0)]),
        ("priority.csv", "--machines 1 --columns weight=priority", (), [(10, 21), (11, 6)]),
        ("two_presses.csv", "--machines 1", ["Press=Press 1|Press 2"], [(9, 3)]),
        ("transport.csv", "--machines 1", ["lag=transport"], [(14, 0)]),
        ("due_today.csv", f"{DATED} --machines 1 --due-time end", (), [(10, 0)]),
        ("blank_corner.csv", "--machines 1,1", (), [(14, 0)]),
        ("long_table", "--machines 1", (), [(13, 6), (14, 0)]),
        ("setup_list", "", (), [(11, 0)]),
        ("hours_minutes.csv", "--machines 1 --time-unit hours", (), [(4.25, 0.25), (4.4167, 0)]),
    ],
)
def test_the_front_is_right(run, name, flags, asks, front):
    points = json.loads(run("front --json", name, flags, asks).out)["points"]
    assert [(round(p["makespan"], 4), round(p["tardiness"], 4)) for p in points] == front


@pytest.mark.parametrize(
    ("name", "flags", "asks", "keys"),
    [
        ("stage_order", "", (), {"stages": ["Wash", "Dye"], "machines": [2, 1]}),
        ("due_yyyymmdd.csv", BOOK, (), {"due": [1440] * 3}),
        ("hidden_row.xlsx", "", ["--hidden keep"], {"jobs": ["Front door", "Back door"]}),
        ("hidden_row.xlsx", "--hidden keep", (), {"weights": [1, 3, 2]}),
        ("sum_formulas.xlsx", BOOK, (), METAL),
        ("erp_number_columns.xlsx", BOOK, ["'Item No'", "'Unit Price'", "'Week'"], METAL),
        ("ship_date.xlsx", BOOK, ["due=Ship Date"], METAL),
        ("gbk.csv", BOOK, (), ORDERS | {"stages": ["切割", "焊接", "喷漆"]}),
        (
            "german.xlsx",
            BOOK,
            ["Liefertermin"],
            ORDERS | {"stages": ["Sägen", "Schweißen", "Lackieren"]},
        ),
        ("chinese.xlsx", BOOK, ["交货日期"], ORDERS | {"stages": ["切割", "焊接", "喷漆"]}),
        ("merged_header.xlsx", BOOK, (), METAL),
        (
            "weight_kg.xlsx",
            f"{BOOK} --machines Cut=1,Weld=1,Paint=1",
            (),
            METAL | {"weights": None},
        ),
        ("unlabelled_total_row.xlsx", BOOK, (), METAL),
        ("plain.ods", BOOK, (), METAL),
        ("plain.xls", BOOK, (), METAL),
        ("orders.xlsx", "--start 2026-12-20", ["--machines"], METAL | {"time_unit": "minutes"}),
        (
            "hours_in_headings.xlsx",
            BOOK,
            (),
            {
                "processing": [[270, 720, 180], [120, 360, 90], [540, 1440, 450], [210, 480, 150]],
                "due": ORDERS["due"],
            },
        ),
        (
            "setup_run_columns.xlsx",
            BOOK,
            (),
            {
                "stages": ["Cut", "Weld"],
                "processing": [row[:2] for row in ORDERS["processing"]],
                "setups": [[[10] * 4] * 5, [[15] * 4] * 5],
            },
        ),
    ],
)
def test_the_shop_is_right(run, name, flags, asks, keys):
    shop = json.loads(run("convert", name, flags, asks).out)
    shop["setups"] = shop.get("setups") and [
        [[t or row[i - 1] for i, t in enumerate(row)] for row in m] for m in shop["setups"]
    ]
    assert {key: shop.get(key) for key in keys} == keys


@pytest.mark.parametrize(
    ("name", "flags", "told"),
    [
        ("priority.csv", "--machines 1", '--columns "weight=priority"'),
        ("due_today.csv", f"{DATED} --machines 1", "means 00:00 on that day; --due-time"),
        ("unlabelled_total_row.xlsx", BOOK, "ignored: the totals at A6"),
        ("sum_formulas.xlsx", BOOK, "'Lead time' is the sum of Cut, Weld, Paint"),
        ("hours_in_headings.xlsx", BOOK, "hours converted to minutes"),
        ("hidden_row.xlsx", "--hidden keep", "although 'Status' says Done: Bay window"),
        ("three_machines.txt", "", "as flow-shop"),
    ],
)
def test_what_was_understood_is_told(run, name, flags, told):
    assert told in run("convert", name, flags).err


def test_one_message_has_all_that_is_missing(cli):
    said = cli("front", SHEETS / "orders.xlsx").err
    assert "2 things are not certain" in said
    assert "--start" in said
    assert "--machines Cut=1,Weld=1,Paint=1" in said
    assert "--time-unit" not in said
    assert "Cut (min)    time at the stage 'Cut'" in said


def test_names_that_lost_their_zeros_still_match(cli):
    done = cli(
        "check", SHEETS / "zeros.csv", SHEETS / "zeros_plan_resaved.csv", "--machines", "1,1"
    )
    assert (done.status, "makespan 180.000000" in done.out) == (0, True)


def test_a_plan_sorted_by_job_is_not_scored_as_another_without_a_word(caplog):
    shop, plan = DATA / "format1" / "joinery.xlsx", SHEETS / "plan_sorted_by_job.xlsx"
    assert round(ff.check(shop, plan).verdicts[0].schedule.makespan) == 3048
    assert "contradicts the start column" in caplog.text
    assert "makespan is 1712.37" in caplog.text
    caplog.clear()
    assert round(ff.check(shop, plan, order="start").verdicts[0].schedule.makespan, 2) == 1712.37
    assert "contradicts" not in caplog.text


def test_a_large_workbook_keeps_its_families(tmp_path):
    shop = ff.read(SHEETS / "families_1000.xlsx")
    for name in ("shop.json", "shop.xlsx"):
        ff.write(shop, tmp_path / name)
        assert (tmp_path / name).stat().st_size < 200_000
        assert ff.read(tmp_path / name).families == shop.families
