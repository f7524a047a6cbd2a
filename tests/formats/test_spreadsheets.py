"""Reading sheets as people keep them."""

import logging
import re
import zipfile
from datetime import datetime, time

import openpyxl
import pytest

import flowfront as ff
from support import pairs

JOBS = "job,family,Cut,Sew,due\nA,red,3,4,10\nB,blue,5,6,\nC,red,7,-,30\n"
STAGES = "stage,machines\nCut,2\nSew,1\n"
MATRIX = [[1, 2, 3], [0, 4, 5], [6, 0, 7], [8, 9, 0]]


@pytest.fixture
def folder(tmp_path):
    def read(hints=None, **files):
        for name, text in ({"jobs": JOBS, "stages": STAGES} | files).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return ff.read(tmp_path, **(hints or {}))

    return read


@pytest.fixture
def single(tmp_path):
    def read(text, saved_as="utf-8", **hints):
        (tmp_path / "jobs.csv").write_bytes(text.encode(saved_as))
        return ff.read(tmp_path / "jobs.csv", **({"machines": 1} | hints))

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title.replace("_", " "))
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_table_3_gives_one_front_in_every_form(tmp_path):
    shop = ff.read("problem2")
    names, stages = [f"Pièce {j}" for j in range(1, 7)], ["Découpe", "Façonnage"]
    sheets = {
        "Jobs": [["Week 12"], [], [" Job ", *map(str.upper, stages), "Due Date"]]
        + [
            [name, *row, due]
            for name, row, due in zip(
                names, shop.processing.tolist(), shop.due.tolist(), strict=True
            )
        ],
        "Stages": [
            ["Stage", "Machines", "Learning rate"],
            [stages[0], 2, "70%"],
            [stages[1], "2", 0.7],
        ],
    }
    for stage, matrix in zip(stages, shop.setups.tolist(), strict=True):
        rows = [[label, *row[::-1]] for label, row in zip(["start", *names], matrix, strict=True)]
        sheets[f"Setups {stage}"] = [["From/to", *names[::-1]], *rows[::-1]]
    (tmp_path / "csv").mkdir()
    for title, rows in sheets.items():
        text = "\r\n".join(";".join(str(cell).replace(".", ",") for cell in row) for row in rows)
        (tmp_path / "csv" / f"{title}.csv").write_bytes(text.encode("cp1252"))
    ff.write(shop, tmp_path / "shop.json")
    expected = pairs(ff.front(tmp_path / "shop.json"))
    assert len(expected) == 4
    for source in (workbook(tmp_path / "shop.xlsx", **sheets), tmp_path / "csv"):
        assert ff.read(source).jobs == tuple(names)
        assert pairs(ff.front(source)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "from/to,A,B,C\nfirst setup,1,2,3\nA,-,4,5\nB,6,,7\nC,8,9,x\n",
        "Changeovers\n\n,c,a,b\nB,7,6,\n0,3,1,2\nC,,8,9\nA,5,,4\n\nChecked in May\n",
        "to \\ from,start,A,B,C\nA,1,,6,8\nB,2,4,,9\nC,3,5,7,\n",
        "To,From,Time\nA,,1\nB,,2\nC,start,3\nB,A,4\nC,A,5\nA,B,6\nC,B,7\nA,C,8\nB,C,9\n",
    ],
    ids=["matrix", "shuffled", "turned", "list"],
)
def test_setups_are_matched_by_name(folder, text):
    assert folder(setups=text).setups.tolist() == [MATRIX, MATRIX]


def test_family_setups_and_one_stages_own(folder):
    shop = folder(
        setups=",red,blue\nred,1,20\nblue,30,-\n",
        setups_sew="stage,from,to,time\nSew,A,B,4\nsew,B,A,6\n",
    )
    assert shop.setups[0].tolist() == [[0, 0, 0], [1, 20, 1], [30, 0, 30], [1, 20, 1]]
    assert shop.setups[1].tolist() == [[0, 0, 0], [0, 4, 0], [6, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"setups": ",A,B,C\nA,,4,\nB,6,,7\nC,8,9,\n"},
            "setups.csv, cell D2: the setup from 'A' to 'C' at stage 'Cut' is missing",
        ),
        ({"setups": "from,to,time\nA,B,1\nA,B,2\n"}, "cell C3: this pair already has a time in C2"),
        ({"setups": ",A,B,C\nboot,1,1,1\nA,,4,5\nB,6,,7\nC,8,9,\n"}, "'boot' is no job or family"),
        ({"setups": ",start,A,B,C\nA,1,,4,5\n"}, "first setups belong in a row"),
        ({"setups_paint": ",A,B,C\nA,,4,5\n"}, "'paint' is none of the stages"),
        ({"jobs": JOBS.replace("5,6", "5,six")}, "jobs.csv, cell D3: expected a number"),
        ({"jobs": JOBS.replace("C,red", "A,red")}, "cell A4: the name 'A' is already used in A2"),
        ({"jobs": JOBS.replace("3,4,10", "3,4,5,10")}, "cell F2: this number has no heading"),
        ({"jobs": JOBS.replace("due", "due dtae")}, "the due column?"),
        ({"jobs": JOBS.replace("Sew", "Saw")}, "no heading for the stage 'Sew'"),
        (
            {"jobs": JOBS.replace("Cut,Sew", "Cut (min),Sew (h)")},
            "in hours but others are in minutes",
        ),
        (
            {"stages": "stage,machines,learning rate\nCut,2,80\nSew,1,\n"},
            "cell C2: learning_rate: must be above 0",
        ),
        (
            {"setups": ",A,B,C\nA,,4,5\nB,6,,7\nC,8,9,\n,14,13,12\n"},
            "cell A5: this row has no label",
        ),
        (
            {"settings": "time unit,h\n", "setups": "from,to,minutes\n"},
            "in minutes but others are in hours",
        ),
        ({"settings": "lerning,0.8\n"}, "unknown setting 'lerning'"),
    ],
    ids=range(15),
)
def test_a_fault_names_its_place_and_cause(folder, files, message):
    with pytest.raises(ff.InputError, match=re.escape(message)):
        folder(**files)


@pytest.mark.parametrize(
    "text",
    [
        "job,Cut,Sew,due\nA,1.5,2,1200\nB,3,,\n",
        "\ufeffsep=;\nJOB ; Cut ; Sew ;Due_Date\n\nA;1,5;2;1.200,00\nB; 3 ;-;\n;;;\n",
        "Plan, week 3\n\n\tjob\tCut\tSew\tNotes\tdue\n\tA\t1.5\t2\trush\t1 "
        "200\n\tB\t3\n\tTotal\t4.5\t2\n",
        "job,A,B\nCut,1.5,3\nSew,2,\ndue,1200,\n",
        "job;Cut;Sew;due\nA;1,5;2;1.200\nB;3;;\n",
    ],
    ids=["clean", "european", "decorated", "in columns", "thousands"],
)
@pytest.mark.parametrize("saved_as", ["utf-8", "utf-16"])
def test_untidy_files_read_like_the_clean_one(single, text, saved_as):
    expected = ff.Instance(
        [2, 1],
        [[1.5, 2], [3, None]],
        due=[1200, None],
        jobs=["A", "B"],
        stages=["Cut", "Sew"],
        name="jobs",
    )
    assert single(text, saved_as, machines="2,1") == expected


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Tür Müller"),
        ("cp1250", "Łódź część"),
        ("cp1251", "Заказ на корпус"),
        ("cp932", "ポンプの注文"),
        ("cp850", "Gehäuse"),
    ],
)
def test_legacy_code_pages(single, page, name):
    assert single(f"job;Cut\n{name};1\n", page).jobs == (name,)


def test_damaged_utf_8_is_not_taken_for_a_code_page(single):
    text = "job;Cut\nDögä-Luçnôsü".encode().decode("latin-1") + "\xeb;1\n"
    with pytest.raises(ff.InputError, match="line 2 is not utf-8"):
        single(text, "latin-1")


def test_an_ambiguous_number_needs_the_decimal_mark(single):
    text = "job;Cut\nA;1,250\n"
    with pytest.raises(ff.InputError, match=r"cell B2: .*--decimal"):
        single(text)
    assert [single(text, decimal=mark).processing.item() for mark in ("comma", "point")] == [
        1.25,
        1250,
    ]


def test_extra_numbers_are_not_taken_for_a_stage(single):
    text = "job,Length,Cut,Sew\nA,900,1,2\n"
    with pytest.raises(ff.InputError, match="Name the stages"):
        single(text, machines="2,1")
    assert single(text, machines="Sew=1,Cut=2").processing.tolist() == [[2, 1]]


def test_a_mass_is_no_tardiness_weight(single):
    assert single("job,Cut,Weight (kg)\nA,1,250\n").weights.tolist() == [1]
    assert single("job,Cut,Weight\nA,1,3\n").weights.tolist() == [3]


def test_families_match_in_any_case(folder):
    shop = folder(jobs=JOBS.replace("C,red", "C,Red "), setups=",RED,blue\nRED,1,20\nblue,30,-\n")
    assert shop.setups[0, 1].tolist() == [1, 20, 1]


def test_a_folder_of_jobs_comes_before_a_bundled_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ff.write(ff.read("problem1"), "problem2")
    assert ff.read("problem2").machines == (1, 1)


def test_calendar_dates(single):
    calendar = {"start": "2027-03-01 06:00", "time_unit": "h"}

    def due(*dates, **hints):
        rows = "".join(f"{job};1;{date}\n" for job, date in enumerate(dates))
        return single(f"job;Cut;due\n{rows}", **calendar | hints).due.tolist()

    assert due("2027-03-02", "2 Mar 2027 7:30 PM", "March 2, 2027") == [18, 37.5, 18]
    assert due("02/03/2027 06:00", "13.03.2027 06:00") == [24, 288]
    assert due("3/2/2027 06:00", "3/13/2027 06:00") == [24, 288]
    assert due("03/02/2027 06:00", date_order="mdy") == [24]
    for dates, message in [
        (["04/03/2027"], "day first or month first"),
        (["13/03/2027", "03/14/2027"], "mix day-first and month-first"),
        (["2027-03-02", "46449"], "others in the column are dates"),
        (["46449"], "lost its format"),
        (["2027-02-30"], "is not a date"),
    ]:
        with pytest.raises(ff.InputError, match=message):
            due(*dates)
    with pytest.raises(ff.InputError, match="needs --start and --time-unit"):
        due("2027-03-02", start=None)


def test_a_workbooks_own_types_and_what_is_told(tmp_path, caplog):
    path = workbook(
        tmp_path / "plan.xlsx",
        Orders=[
            ["Order", "Cut", "Colour", "Release"],
            [1001, time(1, 30), "=A1", datetime(2027, 3, 1, 7)],
        ],
        Settings=[["Start", datetime(2027, 3, 1, 6)], ["Time unit", "Minutes"]],
        Stages=[["stage", "machines"], ["Cut", 2]],
        Prices=[[1]],
    )
    with caplog.at_level(logging.INFO, "flowfront"):
        shop = ff.read(path)
    assert (shop.jobs, shop.processing.item(), shop.release.item()) == (("1001",), 90, 60)
    for told in ("1 jobs", "Cut (2)", "no due dates", "column 'Colour'", "sheet 'Prices'"):
        assert told in caplog.text


def test_formulas_count_by_their_saved_value(tmp_path):
    path = workbook(tmp_path / "plan.xlsx", Jobs=[["job", "Cut"], ["A", "=2*3"]])
    with pytest.raises(
        ff.InputError, match=r"plan\.xlsx, sheet 'Jobs', cell B2: a formula with no saved"
    ):
        ff.read(path, machines=1)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>6</v>", old.read(name)))
    assert ff.read(tmp_path / "saved.xlsx", machines=1).processing.item() == 6


def test_an_archive_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("flowfront.formats.books.workbooks.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ff.InputError, match="unpacks to more than"):
        ff.read(workbook(tmp_path / "plan.xlsx", Jobs=[["job"]]))
