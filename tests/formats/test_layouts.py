"""Other people's layouts are read rightly or asked about, and never taken for another shop."""
# ruff: noqa: E501
# The tables of cases read best with a line for each.

import io
import re
import zipfile
from collections import Counter
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

import flowfront as ff
from dressing import dressed, is_same
from flowfront.formats.questions import Unclear
from support import DATA

DATED = {"start": "2027-03-01T06:00", "time_unit": "hours"}
CUT_SEW = {"stages": ["Cut", "Sew"], "processing": [[3, 4], [5, 6], [7, 2]]}
JOBS = "job,Cut,Sew\nA,3,4\nB,5,6\nC,7,2\n"
FAMILIES = "job,Colour,Cut\nA,red,3\nB,blue,5\n"
RED_BLUE = [
    {"": {"red": 0, "blue": 0}, "red": {"red": 0, "blue": 2}, "blue": {"red": 5, "blue": 0}}
]


@pytest.fixture
def read(tmp_path):
    """From one CSV text or several by name. If it `asks`, the likeliest answers are given."""

    def from_text(content, asks=None, **flags):
        path = tmp_path / str(len(list(tmp_path.iterdir())))
        path.mkdir()
        for name, text in (content if isinstance(content, dict) else {"shop": content}).items():
            (path / f"{name}.csv").write_text(text, encoding="utf-8")
        flags = {"machines": 1} | flags
        if asks:
            with pytest.raises(Unclear, match=re.escape(asks)) as raised:
                ff.read(path, **flags)
            flags |= raised.value.answers
        return ff.read(path, **flags).to_dict()

    return from_text


def with_column(heading, *values):
    rows = JOBS.splitlines()
    return "".join(f"{row},{value}\n" for row, value in zip(rows, (heading, *values), strict=True))


@pytest.mark.slow
def test_a_dressed_shop_is_read_or_asked_about(tmp_path):
    outcomes = Counter()
    for seed in range(400):
        path, flags, truth = dressed(seed, tmp_path / str(seed))
        try:
            assert is_same(ff.read(path, **flags), truth), seed
            outcomes["read"] += 1
        except Unclear as unclear:
            assert not unclear.remaining, seed
            outcomes[is_same(ff.read(path, **flags | dict(unclear.answers)), truth)] += 1
    assert outcomes["read"] > 80
    assert outcomes[True] > 4 * outcomes[False]  # the first answers are mostly the right ones


# fmt: off
CERTAIN = {
    "a row of units": ("job,Cut,Sew\nunit,min,min\nA,3,4\nB,5,6\nC,7,2\n", {}, CUT_SEW | {"time_unit": "minutes"}),
    "no units": (JOBS.replace("\n", "\n,-,-\n", 1), {}, CUT_SEW),
    "totals in between": ("job,Cut,Sew\nA,3,4\nB,5,6\nWeek 1 total,8,10\nC,7,2\nSubtotal,7,2\nGrand total,15,12\n", {}, CUT_SEW),
    "totals on top": ("job,Cut,Sew\n,15,12\nA,3,4\nB,5,6\nC,7,2\n", {}, CUT_SEW),
    "a sum under no heading": (with_column("", 7, 11, 9), {}, CUT_SEW),
    "a sum in any language": (with_column("Yhteenlaskettu", 7, 11, 9), {}, CUT_SEW),
    "a header on each page": (JOBS.replace("C,7", "job,Cut,Sew\nC,7"), {}, CUT_SEW),
    "counts below": (JOBS + "machines,2,3\n", {"machines": None}, CUT_SEW | {"machines": [2, 3]}),
    "stages below": (JOBS + "\nStages\nstage,machines\nCut,2\nSew,3\n", {"machines": None}, CUT_SEW | {"machines": [2, 3]}),
    "spaces between": (JOBS.replace(",", "  "), {}, CUT_SEW),
    "stages down the side": ("Stage,J1,J2,J3\nCut,3,5,7\nSew,4,6,2\n", {}, CUT_SEW),
    "a numbered corner": (",1,2\nA,3,4\nB,5,6\nC,7,2\n", {}, {"processing": CUT_SEW["processing"]}),
    "a corner for both": ("Job/Operation,1,2\n1,3,4\n2,5,6\n3,7,2\n", {}, {"processing": CUT_SEW["processing"]}),
    "a route": (with_column("Route", "Sew > Cut", "Sew > Cut", "Sew > Cut"), {}, {"stages": ["Sew", "Cut"]}),
    "units in cells": ("job,Cut\nA,90 min\nB,1h 15m\nC,2:30\n", {"time_unit": "h"}, {"processing": [[1.5], [1.25], [2.5]]}),
    "minutes and seconds": ("job,Cut (mm:ss)\nA,1:30\n", {"time_unit": "s"}, {"processing": [[90]]}),
    "a unit in words": ("job,cut_hours,due (days)\nA,2,1\n", {"time_unit": "min"}, {"processing": [[120]], "due": [1440]}),
    "a rate": ("job,Qty,Fill (pcs/h),Cure (h)\nA,300,150,4\n", {}, {"processing": [[2, 4]]}),
    "for a hundred": ("job,Menge,Druck (min/100 Stk)\nA,250,4\n", {"columns": "quantity=Menge"}, {"processing": [[10]]}),
    "setups over stages": (",Setup,,Run,\njob,Cut,Sew,Cut,Sew\nA,1,2,3,4\n", {}, {"stages": ["Cut", "Sew"], "setups": [[[1], [0]], [[2], [0]]]}),
    "setups under stages": ("job,Cut,,Sew,\n,run,setup,run,setup\nA,3,1,4,2\n", {}, {"processing": [[3, 4]], "setups": [[[1], [0]], [[2], [0]]]}),
    "a setup after each": ("job,Cut,Setup,Sew,Setup\nA,3,1,4,2\n", {}, {"setups": [[[1], [0]], [[2], [0]]]}),
    "setups on a sheet": ({"Jobs": "job,Cut,Sew\nA,3,4\n", "Setup times": "job,Cut,Sew\nA,1,2\n"}, {}, {"setups": [[[1], [0]], [[2], [0]]]}),
    "machines of a listed stage": ({"jobs": "job,Press 1,Press 2\nA,4,-\n", "stages": "stage,machines\nPress,2\n"}, {}, {"processing": [[[4, None]]]}),
    "operations, named once": ("Order,Op,Work Center,Hours\nA,20,Sew,4\n,10,Cut,3\nB,10,Cut,5\n,20,Sew,6\nC,10,Cut,7\n,20,Sew,2\nTotal,,,27\n", {}, CUT_SEW),
    "operations on machines": ("job,stage,machine,time\nA,1,M1,3\nA,1,M2,4\nA,2,M1,5\nB,2,M1,7\nB,1,M2,6\n", {"machines": None}, {"machines": [2, 1], "processing": [[[3, 4], 5], [[None, 6], 7]]}),
    "machines by number": ("job,seq,machine,time\n0,1,1,10\n1,1,1,9\n1,2,0,8\n1,3,2,7\n", {"machines": "1=1,0=2,2=3"}, {"stages": ["1", "0", "2"], "machines": [1, 2, 3]}),
    "a day's number": ("job,Cut (h),due_day\nA,2,3\n", {"time_unit": "h"}, {"due": [72]}),
    "operations that skip": ("job,seq,stage,setup,run,due\nA,1,Sew,1,4,9\nB,1,Cut,2,5,7\nB,2,Sew,0,6,20\n", {}, {"processing": [[None, 4], [5, 6]], "due": [9, 20]}),
    "routings by product": ({"Orders": "Order,Product,Qty\n1,Cap,10\n2,Cap,20\n3,Bag,2\n", "Routing": "Product,Step,Work centre,Min per piece\nBag,1,Cut,3\nBag,2,Sew,4\nCap,1,Cut,1\nCap,2,Sew,2\n"}, {}, {"processing": [[10, 20], [20, 40], [6, 8]]}),
    "sheets under any names": ({"P": JOBS, "Due dates": "job,date\nC,9\nA,7\nB,8\n", "Anlagen": "Arbeitsplatz,Maschinen\nCut,2\nSew,3\n"}, {"machines": None}, CUT_SEW | {"due": [7, 8, 9], "machines": [2, 3]}),
    "a sheet for each stage": ({"Orders": "job,due\nA,9\nB,8\n", "Cut": "job,time\nA,3\nB,5\n", "Sew": "job,time\nB,6\nA,4\n"}, {"machines": "Cut=1,Sew=1"}, {"processing": [[3, 4], [5, 6]]}),
    "sheets that are no part": ({"Jobs": JOBS, "Last week": JOBS.replace("3", "9"), "Prices": "job,Euro\nA,100\nB,200\n", "Todo": "call Acme\n"}, {}, CUT_SEW | {"details": None}),
    "families under any heading": ({"jobs": FAMILIES, "Rüstzeiten": "Von Farbe,Nach Farbe,Minuten,Kosten\nred,blue,2,30\nblue,red,5,80\n"}, {}, {"family_setups": RED_BLUE}),
    "a due time": ("job,Cut,due\nA,1,2027-03-01\nB,1,2027-03-01 08:00\nC,1,2027-03-02 00:00\n", DATED | {"due_time": "17:00"}, {"due": [11, 2, 18]}),
    "dates in other forms": ("job,Cut,due\nA,1,2027年3月2日\nB,1,02-Mar-27\n", DATED, {"due": [18, 18]}),
    "a job left out": (JOBS + "D,1,1\n", {"ignore": "D"}, CUT_SEW),
    "a comma in a heading": ('job,"Cut, trim","Price, net"\nA,3,99\n', {"machines": r"Cut\, trim=2"}, {"stages": ["Cut, trim"]}),
}
ASKED = {
    "a price": (with_column("Erlös €", 4, 5, 6), {}, "does not look like a time", CUT_SEW),
    "codes": (with_column("Xy", 400123, 400150, 400131), {}, "look like codes", CUT_SEW),
    "another scale": (with_column("Xy", 900, 905, 903), {}, "another scale", CUT_SEW),
    "a counter": (with_column("Xy", 1, 2, 3), {}, "count the rows", CUT_SEW),
    "a hint that fits the count": (with_column("Cost", 4, 5, 6), {"machines": "1,1,1"}, "'Cost'", CUT_SEW),
    "a due date under any name": (with_column("Xy", 20, 14, 40), {}, "due=Xy", CUT_SEW | {"due": [20, 14, 40]}),
    "one-letter symbols": ("job,p,d,w,r\nA,3,9,2,1\n", {}, "due=d", {"due": [9], "weights": [2], "release": [1]}),
    "two due dates": ("job,Cut,due,delivery\nA,3,9,12\n", {}, "Which counts?", {"due": [9]}),
    "a stage with gaps": (with_column("Pack", "tbd", "tbd", 4), {}, "mixes text and numbers", CUT_SEW),
    "an average": (JOBS + "Average,5,4\n", {}, "named like a summary", CUT_SEW),
    "a heading among jobs": (JOBS.replace("B,", "Week 10\nB,"), {}, "has no processing time", CUT_SEW),
    "a quantity": (with_column("Qty", 500, 20, 90), {}, "whole job or for one piece", {"processing": [[1500, 2000], [100, 120], [630, 180]]}),
    "one setup": (with_column("Setup", 1, 1, 1), {}, "setup of?", CUT_SEW),
    "an old and a new machine": ("job,Old press,New press,Pack\nA,6,4,1\nB,5,3,1\n", {}, "only one of", {"processing": [[[6, 4], 1], [[5, 3], 1]]}),
    "ovens by letter": ("job,Mix,Oven A,Oven B\nA,1,4,5\n", {}, "Oven=Oven A|Oven B", {"stages": ["Mix", "Oven"]}),
    "blanks like eligibility": ("job,Komori,Roland\nA,10,12\nB,20,\nC,,31\nD,8,9\nE,40,35\nF,5,6\n", {}, "only one of", {"stages": ["Komori or Roland"]}),
    "mixed units": ("job,Cut (min),Sew (h)\nA,30,2\n", {}, "--time-unit minutes", {"processing": [[30, 120]]}),
    "a number beside other units": ("job,Cut (h),due\nA,2,8\n", {"time_unit": "minutes"}, "has no unit", {"time_unit": "hours", "due": [8]}),
    "a clock in minutes": ("job,Cut (min)\nA,1:30\n", {}, "--clock", {"processing": [[1.5]]}),
    "a date's serial number": ("job,Cut,due\nA,1,46448\n", DATED, "02 March 2027", {"due": [18]}),
    "a holiday's serial number": ({"jobs": JOBS, "closed": "date\tnote\n46448\tfeast\n"}, DATED, "02 March 2027", {"closed": [[18, 42]]}),
    "six digits": ("job,Cut,due\nA,1,270302\n", DATED, "--date-numbers ymd", {"due": [18]}),
    "no header": ("A,3,4\nB,5,6\nC,7,2\n", {}, "Name the stages", {"processing": CUT_SEW["processing"]}),
    "no names": ("Cut,Sew\n3,4\n5,6\n7,2\n", {}, "job=row number", CUT_SEW | {"jobs": None}),
    "lines of an order": ("Order,Line,Cut\nA,1,3\nA,2,5\n", {}, "job=Order|Line", {"jobs": ["A-1", "A-2"]}),
    "operations in any language": ("x,y,z\nA,Cut,3\nA,Sew,4\nB,Cut,5\nB,Sew,6\nC,Cut,7\nC,Sew,2\n", {}, "job=x,stage=y", CUT_SEW),
    "operations sorted by name": ("job,stage,time\nA,Cut,1\nA,Paint,2\nA,Weld,3\n", {}, "order of the alphabet", {"stages": ["Cut", "Paint", "Weld"]}),
    "operations with a wait": ("job,stage,time,move time\nA,Sew,1,5\nA,Cut,2,0\n", {}, "lag=move time", {"lags": [[5, 0]]}),
    "assigned machines": ("job,stage,machine,time\nA,Cut,Old,1\nA,Box,X,1\nB,Cut,New,2\nB,Box,X,1\n", {"machines": "Cut=2,Box=1"}, "Must it run there?", {"processing": [[[1, None], 1], [[None, 2], 1]]}),
    "two weeks": ({"Week 1": JOBS, "Week 2": JOBS.replace("3", "9")}, {}, '--sheets "jobs=Week 1"', CUT_SEW),
    "an unnamed matrix": ({"jobs": FAMILIES, "Sheet2": ",red,blue\nred,0,2\nblue,5,0\n"}, {}, "setups=Sheet2", {"family_setups": RED_BLUE}),
    "a list in any language": ({"jobs": FAMILIES, "setups": "Mistä,Mihin,Kesto\nred,blue,2\nblue,red,5\n"}, {}, "from=Mistä,to=Mihin", {"family_setups": RED_BLUE}),
    "capacities": ({"jobs": JOBS, "Plant": "Area,Capacity\nCut,2\nSew,3\n"}, {"machines": None}, "machines=Capacity", {"machines": [2, 3]}),
    "hours a day": ({"jobs": JOBS, "stages": "stage,machines,hours per day\nCut,1,8\nSew,1,8\n"}, {}, "sheet 'Shifts'", CUT_SEW),
}
REFUSED = {
    "a machine that takes no time": ({"jobs": "job,Press 1,Press 2\nA,4,0\n", "stages": "stage,machines\nPress,2\n"}, "C2: this machine would do the job in no time"),
    "no quantity": ("job,Qty,Cut (min/pc)\nA,,3\nB,2,3\n", "B2: the quantity is missing"),
    "a web page": ("<html><table>", "web page"),
}
# fmt: on


def without_diagonals(shop):
    for matrix in shop.get("setups", ()):
        for job, row in enumerate(matrix[1:]):
            row[job] = 0
    return shop


@pytest.mark.parametrize(("content", "flags", "keys"), CERTAIN.values(), ids=CERTAIN)
def test_what_is_certain_is_read(read, content, flags, keys):
    shop = without_diagonals(read(content, **flags))
    assert {key: shop.get(key) for key in keys} == keys


@pytest.mark.parametrize(("content", "flags", "asks", "keys"), ASKED.values(), ids=ASKED)
def test_what_is_not_is_asked(read, content, flags, asks, keys):
    shop = read(content, asks, **flags)
    assert {key: shop.get(key) for key in keys} == keys


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_another_kind_of_shop_is_refused(read, content, message):
    with pytest.raises(ff.InputError, match=message):
        read(content)


def test_every_answer_to_a_question_is_taken(read):
    for name, (content, flags, _, _) in ASKED.items():
        with pytest.raises(Unclear) as raised:
            read(content, **flags)
        first = raised.value.questions[0]
        for option in first.answers:
            try:
                read(content, **flags | dict(option.flags))
            except ff.InputError as error:
                assert first.text.partition(": ")[2] not in str(error), (name, option)


@pytest.mark.parametrize(
    "stages",
    [
        "M1,M2,M3",
        "Stage 1,Stage 2,Stage 3",
        "1,2,3",
        "B,C,D",
        "Op10,Op20,Op30",
        "Pick,Kit,Ship",
        "First,Second,Third",
        "Mix,Bake (min),Quality",
    ],
)
def test_a_clean_file_raises_no_question(read, stages):
    shop = read(
        f"Order,customer,{stages},due\nX,Acme,3,40,2,90\nY,Birch,5,61,1,80\nZ,Acme,7,25,4,99\n"
    )
    assert shop["processing"] == [[3, 40, 2], [5, 61, 1], [7, 25, 4]]


def test_a_flag_for_a_column_that_is_not_there_is_an_error(read):
    with pytest.raises(ff.InputError, match="no column is headed 'Ship Date'"):
        read(JOBS, columns={"due": "Ship Date"})


def test_what_a_workbook_hides_merges_and_prices(tmp_path):
    book = openpyxl.Workbook()
    for row in (["job", "Cut", "Old", "Net", "due"], ["A", 3, 9, 4, 20], ["B", 5, 9, 6]):
        book.active.append(row)
    book.active.column_dimensions["C"].hidden = True
    book.active.merge_cells("E2:E3")
    book.active["D1"], book.active["D2"].number_format = "Xy", '#,##0.00 "€"'
    book.save(tmp_path / "shop.xlsx")
    with pytest.raises(Unclear) as raised:
        ff.read(tmp_path / "shop.xlsx", machines=1)
    assert raised.value.answers == {"ignore": "Xy", "hidden": "skip"}
    shop = ff.read(tmp_path / "shop.xlsx", machines=1, **raised.value.answers)
    assert (shop.stages, shop.due.tolist()) == (("Cut",), [20, 20])


def test_data_frames():
    wide = pd.read_csv(io.StringIO(JOBS))
    long = wide.melt("job", var_name="stage", value_name="time").assign(seq=[1] * 3 + [2] * 3)
    dates = pd.DataFrame(
        {"job": list("CBA"), "due": [datetime(2027, 3, 1, 9), pd.NaT, datetime(2027, 3, 2, 6)]}
    )
    levels = wide.set_index("job").set_axis(
        pd.MultiIndex.from_product([["Time"], ["Cut", "Sew"]]), axis=1
    )
    lengths = wide.set_index("job").rename_axis(None) * timedelta(hours=1)
    for source in (wide, wide.set_index("job"), long, levels, lengths, {"a": long, "b": dates}):
        shop = ff.read(source, machines=1, **DATED)
        assert (shop.jobs, shop.stages) == (("A", "B", "C"), ("Cut", "Sew"))
        assert shop.processing.tolist() == CUT_SEW["processing"]
    assert shop.to_dict()["due"] == [24, None, 3]
    with pytest.raises(
        ff.InputError, match=re.escape("flowfront.read(frame, machines='Cut=1,Sew=1')")
    ):
        ff.front(wide)


def ods_like_the_xls(path):
    def cell(value, more=""):
        kind = "string" if isinstance(value, str) else "float"
        own = f'office:value-type="{kind}"' + f' office:value="{value}"' * (kind == "float")
        return f"<table:table-cell {own} {more}><text:p>{value}</text:p></table:table-cell>"

    def row(*cells, more=""):
        return f"<table:table-row {more}>{''.join(cells)}</table:table-row>"

    time = '<table:table-cell office:value-type="time" office:time-value="PT01H30M00S"/>'
    jobs = (
        row(*map(cell, ("job", "Cut", "Sew", "due")))
        + row(cell("A"), cell(3), time, cell(20, 'table:number-rows-spanned="2"'))
        + row(*map(cell, ("B", 5, 6)), "<table:covered-table-cell/>")
        + row(*map(cell, ("Old", 9, 9, 1)), more='table:visibility="filter"')
        + row("<table:table-cell/>", more='table:number-rows-repeated="1048000"')
    )
    broken = row(*map(cell, ("job", "Cut", "Sew"))) + row(
        cell("A"), cell(3), cell("#DIV/0!", 'table:formula="of:=1/0" office:string-value=""')
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Jobs">{jobs}</table:table>'
            f'<table:table table:name="Broken">{broken}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_other_workbooks_show_what_is_hidden_merged_or_broken(tmp_path, kind):
    path = DATA / "sheets" / "marks.xls" if kind == "xls" else ods_like_the_xls(tmp_path / "a.ods")
    with pytest.raises(Unclear, match="the rows at A4 are hidden"):
        ff.read(path, machines=1, time_unit="hours")
    shop = ff.read(path, machines=1, time_unit="hours", hidden="skip")
    assert (shop.processing.tolist(), shop.due.tolist()) == ([[3, 1.5], [5, 6]], [20, 20])
    with pytest.raises(ff.InputError, match="C2: the cell shows the error #DIV/0!"):
        ff.read(path, machines=1, sheets="jobs=Broken")
    (tmp_path / f"cut.{kind}").write_bytes(path.read_bytes()[:700])
    with pytest.raises(ff.InputError, match="not a readable workbook"):
        ff.read(tmp_path / f"cut.{kind}")
