"""Format 2 in workbooks, folders and plans."""

import json
import random
import re
import shutil
from datetime import time, timedelta

import openpyxl
import pytest

import flowfront as ff
from flowfront.runtime.construct import dispatch_by_due_date
from real_shops import REAL, real_keys, real_reference
from support import DATA, ROOT, pairs

NAMES = ["=1", "-", "007", "1", "2", "M2", "all", "stage", "machine", "job", "x", "start", "a", "A"]
BOOK = {
    "jobs": "job,family,Cut,Sew\nA,red,3,4\nB,blue,5,6\n",
    "stages": "stage,machines\nCut,2\nSew,1\n",
    "settings": "start,2027-03-01 06:00\ntime unit,hours\n",
}


def awkward_shop(seed):
    rng, keys = random.Random(seed), real_keys(seed)
    n, families = len(keys["processing"]), dict(zip("ABC", rng.sample(NAMES, 3), strict=True))
    keys |= {"jobs": rng.sample(NAMES, n), "stages": rng.sample(NAMES, len(keys["machines"]))}
    keys["machines"] = [
        [m | {"name": name} for m, name in zip(own, rng.sample(NAMES, 3), strict=False)]
        if seed % 2
        else own
        for own in keys["machines"]
    ]
    values = [*NAMES, "'12", "1.50", 12, 0.1, -3, None, "2027-03-01"]
    keys["details"] = {
        h: rng.choices(values, k=n) for h in rng.sample([*NAMES[:12], "due", "family"], 3)
    }
    text = json.dumps(keys)
    if seed % 2 == 0 and not {"a", "A"} & {*keys["jobs"], *keys["stages"]}:
        text = re.sub('"([ABC])"', lambda found: json.dumps(families[found[1]]), text)
    return ff.Instance.from_dict(json.loads(text))


@pytest.fixture
def folder(tmp_path):
    def read(**files):
        shutil.rmtree(tmp_path / "shop", ignore_errors=True)
        (tmp_path / "shop").mkdir()
        for name, text in (BOOK | files).items():
            if text is not None:
                (tmp_path / "shop" / f"{name.replace('_', ' ')}.csv").write_text(text)
        return ff.read(tmp_path / "shop")

    return read


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "folder"])
@pytest.mark.slow
def test_conversion_loses_no_addition(tmp_path, name):
    shops = [
        *map(awkward_shop, range(50)),
        *map(real_reference, REAL),
        ff.generate(9, features="all"),
    ]
    for number, shop in enumerate(shops):
        ff.write(shop, tmp_path / f"{number}-{name}")
        assert ff.read(tmp_path / f"{number}-{name}").to_dict() == shop.to_dict(), number


def test_one_csv_file_holds_what_belongs_to_jobs_and_refuses_the_rest(tmp_path):
    shop = ff.generate(4, features="lags,overdue,job-gain,learning-on-both").replace(
        setups=None, families=list("ABAB"), details={"price": [1, 2.5, "07", None]}
    )
    ff.write(shop, tmp_path / "shop.csv")
    assert ff.read(tmp_path / "shop.csv").to_dict() == shop.to_dict()
    with pytest.raises(ff.InputError, match="cannot hold machines or calendars"):
        ff.write(shop.replace(closed=[[1, 2]]), tmp_path / "shop.csv")


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
def test_a_plan_names_machines_carries_details_and_reads_back(tmp_path, name):
    for seed in range(30):
        schedule = dispatch_by_due_date(awkward_shop(seed))
        if isinstance(schedule, ff.Schedule):
            ff.write(schedule, tmp_path / name)
            assert ff.check(schedule.instance, tmp_path / name).verdicts[0].schedule == schedule
    shop = ff.Instance([["Oven"]], [[1]], families=["Bread"], details={"end": ["x"], "for": ["C1"]})
    ff.write(ff.evaluate(shop, [[["1"]]]), tmp_path / "p.csv")
    header, row = (tmp_path / "p.csv").read_text().splitlines()
    assert (header.split(",")[8:], row) == (
        ["family", "detail: end", "for"],
        "1,Oven,1,0.0,0.0,1.0,,,Bread,x,C1",
    )


def test_shifts_speed_and_availability_count():
    shop = ff.read(DATA / "sheets" / "shifts")
    assert (shop.machines_at("Cut")[0].ready, shop.machines_at("Sew")[1].speed) == (2, 1.5)
    assert shop.to_dict()["shifts"] == {"mon": ["08:00-16:00"], "tue": ["08:00-16:00"]}
    schedule = ff.choose(shop, ff.front(shop), 1)
    assert schedule.makespan == pytest.approx(24 + 6 + 2 / 1.5)
    assert all(op.start % 24 < 8 and 0 < op.end % 24 <= 8 for op in schedule.operations)


def test_an_x_forbids_a_changeover_and_a_date_may_be_overdue():
    assert pairs(ff.front(DATA / "sheets" / "forbidden")) == [(11, 0)]
    overdue = ff.read(
        DATA / "sheets" / "overdue.csv", start="2027-03-01T06:00", time_unit="hours", machines=1
    )
    assert pairs(ff.front(overdue)) == [(10, 86), (12, 85)]


def test_an_x_where_no_changeover_can_occur_forbids_nothing(folder):
    shop = folder(setups=",red,blue\nfirst,x,x\nred,X,1\nblue,2,X\n")
    assert (shop.additions, shop.setups[0].tolist()) == ((), [[0, 0], [0, 1], [2, 0]])


def test_machines_as_a_planner_lists_them(folder):
    shop = folder(
        stages=None,
        machines="Stage,Machine,Speed,Available from\nCut,Old,50%,\nCut,New,,2027-03-01 08:00\n"
        "Sew,S,,\n",
        machine_times="job,machine,time\nA,old,-\nB,New,4\n",
        shifts="day,from,to,stage,machine\nMon-Fri,6:00,2 PM,,\nMon,22:00,6:00,Cut,\n"
        "Sat,8,12,,New\nSun,-,-,,\n",
        holidays="date,to,stage\n2027-03-02,,\n2027-03-03 06:00,2027-03-03 07:00,Sew\n",
        setups="machine,from,to,time\nOld,red,blue,1\nOld,blue,red,never\n",
    )
    old, new = shop.to_dict()["machines"][0]
    assert new == {"name": "New", "ready": 2, "shifts": {"sat": ["08:00-12:00"]}}
    assert (old["speed"], old["shifts"]) == (0.5, {"mon": ["22:00-06:00"]})
    assert old["family_setups"]["blue"] == {"red": "forbidden", "blue": 0}
    assert shop.to_dict()["processing"] == [[[None, 3], 4], [[5, 4], 6]]
    assert (shop.closed, shop.machines_at("Sew")[0].closed) == (((18, 42),), ((48, 49),))
    assert dict(shop.shifts) == {"mon-fri": ("06:00-14:00",)}


def test_a_sheet_called_machines_may_still_hold_counts(folder):
    assert folder(stages=None, machines=BOOK["stages"]).to_dict()["machines"] == [2, 1]


def test_a_workbooks_own_times_of_day(tmp_path):
    book = openpyxl.load_workbook(ROOT / "docs" / "examples" / "joinery.xlsx")
    book["Shifts"].append(["sat", time(16, 30), timedelta(days=1)])
    book.save(tmp_path / "shop.xlsx")
    assert ff.read(tmp_path / "shop.xlsx").shifts["sat"] == ("16:30-24:00",)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"machines": "stage,machine\nCut,A\nCut,B\nCut,C\n"},
            "'Cut' has 2 machines, and 3 are listed",
        ),
        ({"machines": "stage,machine\nCut,A\nCut,A\n"}, "B3: 'A' is listed twice"),
        ({"machines": "stage,machine\nWeld,A\n"}, "A2: 'Weld' is none of the stages"),
        ({"machines": "stage,machine,speed\nCut,A,0\n"}, "C2: speed: must be at least"),
        ({"machine_times": "job,machine,time\nA,M1,2\n"}, "B2: 'M1' is at several stages"),
        (
            {"machine_times": "job,stage,machine,time\nA,Sew,1,-\n"},
            "'A' has no machine at stage 'Sew'",
        ),
        ({"machine_times": "job,machine,time\nZ,M2,2\n"}, "A2: 'Z' is none of the jobs"),
        ({"shifts": "day,from,to\nWerktag,6:00,14:00\n"}, "A2: expected days like mon-fri"),
        ({"shifts": "day,from,to\nmon,6:00,\n"}, "B2: expected hours like 06:00-14:00"),
        ({"shifts": "day,from,to\nmon,6,14\n", "settings": None}, "shifts need --start"),
        ({"shifts": "day,from,to,machine\nmon,-,-,M2\n"}, "the machine 'M2' never opens"),
        ({"closed": "from,to\n5,2\n"}, "B2: this closed period ends before it begins"),
        ({"closed": "from,to\n5,\n"}, "A2: this closed period has no end"),
        ({"jobs": "job,Cut,Sew,lag after Dry\nA,1,2,3\n"}, "D1: this names none of the stages"),
        ({"setups": "machine,M9\n,red,blue\nred,0,1\nblue,1,0\n"}, "'M9' is none of the machines"),
    ],
)
def test_a_bad_sheet_is_named_with_its_cell(folder, files, message):
    with pytest.raises(ff.InputError, match=re.escape(message)):
        folder(**files)


@pytest.mark.parametrize("name", ["instance.json", "instance.xlsx", "instance"])
def test_format_2_shops_open_whole(name):
    shop = ff.read(DATA / "format2" / name)
    assert shop.to_dict() == json.loads((DATA / "format2" / "instance.json").read_text())
    assert len(shop.additions) == 12
    assert ff.check(shop, DATA / "format2" / "front.json")
    assert ff.check(shop, DATA / "format2" / "replanned.csv")
