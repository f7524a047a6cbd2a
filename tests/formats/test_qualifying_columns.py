"""Columns and notes that change what the times, dates or order beside them mean."""

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font

import flowfront as ff
from flowfront.formats.questions import Unclear

MINUTES, START = {"time_unit": "minutes"}, {"start": "2027-03-01T06:00", "time_unit": "hours"}
COUNTED = {"columns": "quantity=Qty"}


def operations(headings, *cells):
    rows = ("Order,Op,Work centre", "A,10,Saw", "A,20,Mill", "B,10,Saw", "B,20,Mill")
    return "".join(f"{row},{own}\n" for row, own in zip(rows, (headings, *cells), strict=True))


def jobs(headings, first, second):
    return f"Order,Cut,Weld,{headings}\nA,3,4,{first}\nB,2,5,{second}\n"


def dated(heading, second):
    return jobs(f"Due date,{heading}", "2027-03-02,", f"2027-03-03,{second}")


@pytest.fixture
def read(tmp_path):
    def from_text(text, **flags):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return ff.read(tmp_path / "a.csv", machines=1, **flags)

    return from_text


# fmt: off
PLAIN = [[3, 4], [2, 5]]
READ = [
    (operations("Time,Unit", "20,min", "1.5,h", "30,min", "2,h"), MINUTES, [[20, 90], [30, 120]]),
    (operations("Time,Unit", "3,H", "4,H", "2,H", "5,H"), MINUTES, [[180, 240], [120, 300]]),
    (jobs("Jednotka", "min", "h"), MINUTES, [[3, 4], [120, 300]]),
    (jobs("Unit", "", "h"), MINUTES, [[3, 4], [120, 300]]),
    (jobs("Unit", "min", "h"), MINUTES | {"ignore": "Unit"}, PLAIN),
    (jobs("Unit", "min", "min"), {}, PLAIN),
    (jobs("Unit", "kg", "pcs"), MINUTES, PLAIN),
    (jobs("Grade", "H", "S"), MINUTES, PLAIN),
    (operations("Time,Lead time,Unit", *(f"{t},9,days" for t in "3425")), MINUTES, PLAIN),
    (operations("Time,Per,Qty", "20,100,500", "1,1,500", "30,100,200", "2,1,200"), COUNTED,
     [[100, 500], [60, 400]]),
    (jobs("Base qty,Qty", "10,20", "100,100"), COUNTED, [[6, 8], [2, 5]]),
    (operations("Time,Price,Per,Qty", *(f"{t},9,100,1" for t in "3425")), COUNTED, PLAIN),
    (operations("Time,Unit,Qty", *(f"{t},min/pc,1" for t in "3425")), COUNTED, PLAIN),
    (operations("Time (min),Warranty,Unit", *(f"{t},1,days" for t in "3425")), {}, PLAIN),
    (operations("Time,Op cost", "3,20", "4,10", "2,20", "5,10"), {}, PLAIN),
    (operations("Time,Pred. op", "3,", "4,10", "2,0", "5,10"), {}, PLAIN),
    (operations("Time,Next op", "3,20", "4,", "2,20", "5,"), {}, PLAIN),
    (dated("Revised due date", "2027-03-03"), START, PLAIN),
    (dated("Original due date", "2027-03-01"), START, PLAIN),
    ("Job,Cut,Weld\nA,3,4\nB,2,5\nTimes in hours\n", MINUTES, [[180, 240], [120, 300]]),
    ("Job,Cut,Weld\nA,3,4\nB,2,5\nTimes in hours,,\n", MINUTES, [[180, 240], [120, 300]]),
]
ASKED = [
    (jobs("Unit", "min", "h"), {}, "Which unit is the plan in"),
    (jobs("Unit", "", "h"), {}, "this has no unit"),
    (jobs("Unit", "min", "weeks"), MINUTES, "has units of time"),
    (operations("Time (min),Unit", "3,min", "4,h", "2,min", "5,h"), {}, "has units of time"),
    (operations("Time,Per", "3,100", "4,1", "2,100", "5,1"), {}, "pieces that a time is for"),
    (operations("Time,Alap,Qty", "3,100,5", "4,1,5", "2,100,7", "5,1,7"), COUNTED, "headed 'Per'"),
    (operations("Time,Pred. op", "3,20", "4,", "2,", "5,10"), {}, "another order"),
    (operations("Time,Predecessor", "3,20", "4,", "2,20", "5,"), {}, "another order"),
    (operations("Time,Next op", "3,", "4,10", "2,20", "5,"), {}, "another order"),
    (operations("Time,Prev op", "3,20", "4,", "2,20", "5,"), {}, "another order"),
    (operations("Time,Per,Qty", "3,3,5", "4,4,5", "2,3,7", "5,4,7"), COUNTED, "'Base quantity'"),
    (dated("Revised due date", "2027-03-01"), START, "may replace 'Due date'"),
]
# fmt: on


@pytest.mark.parametrize(("text", "flags", "times"), READ)
def test_read_without_a_question(read, text, flags, times):
    assert read(text, **flags).to_dict()["processing"] == times


@pytest.mark.parametrize(("text", "flags", "asks"), ASKED)
def test_asked_with_an_answer_that_works(read, text, flags, asks):
    with pytest.raises(Unclear, match=asks) as raised:
        read(text, **flags)
    read(text, **flags | raised.value.answers)


def test_setups_and_runs_have_their_own_units(read):
    text = operations("Setup,Setup unit,Run time,Time unit", *["15,MIN,2,H"] * 4)
    shop = read(text, **MINUTES)
    assert shop.to_dict()["processing"] == [[120, 120]] * 2
    assert shop.to_dict()["setups"][0][0] == [15, 15]
    assert not shop.left_out


def test_units_are_also_for_due_times_before_them(read):
    assert read(jobs("Due,Unit", "9,min", "9,h"), **MINUTES).to_dict()["due"] == [9, 540]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_details_that_are_named_like_these_stay_details(tmp_path, suffix):
    details = {"Unit": ["min", "h"], "Per": [100, 1], "Revised due": [None, 4]}
    shop = ff.Instance([1, 1], PLAIN, due=[9, 9], details=details, **MINUTES)
    ff.write(shop, path := tmp_path / f"a.{suffix}")
    again = ff.read(path).to_dict()
    assert (again["processing"], again["details"]) == (PLAIN, details)


@pytest.mark.parametrize("first", ["", "9"])
def test_a_release_of_a_later_operation_is_told(read, caplog, first):
    read(operations("Time,Release", f"3,{first}", "4,9", "2,", "5,"))
    assert ("later operations of A," in caplog.text) == (not first)


def test_comments_and_struck_rows_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (["job", "Cut"], ["A", 3], ["B", 4]):
        book.active.append(row)
    book.active["B2"].comment = Comment("twice that", "planner")
    book.active["A3"].font = book.active["B3"].font = Font(strike=True)
    book.save(tmp_path / "a.xlsx")
    assert ff.read(tmp_path / "a.xlsx", machines=1).left_out == (
        "the comments at B2 of Sheet",
        "the strike-through at A3 of Sheet, where the values still count",
    )
