"""Cells as other programs save them: uncalculated, as long times, strict, or with escapes."""

import zipfile
from datetime import datetime

import pandas as pd
import pytest
from xlsxwriter import Workbook

import flowfront as ff
from support import DATA

FILES = DATA / "opening"


def read(name, **flags):
    return ff.read(FILES / name, machines=1, **flags)


def least_makespan(shop):
    return ff.solve(shop, 1).points[0].makespan


def edited(name, target, *pairs):
    """A copy of a workbook with some of its XML replaced."""
    with zipfile.ZipFile(FILES / name) as source, zipfile.ZipFile(target, "w") as copy:
        parts = {part: source.read(part).decode() for part in source.namelist()}
        for old, new in pairs:
            assert any(old in text for text in parts.values()), old
            parts = {part: text.replace(old, new) for part, text in parts.items()}
        for part, text in parts.items():
            copy.writestr(part, text)
    return target


def written(path, *rows, **options):
    """A pair in a cell is a formula with its saved value, or a number with its format."""
    with Workbook(path, options) as book:
        sheet = book.add_worksheet("Jobs")
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if not isinstance(cell, tuple):
                    sheet.write(r, c, cell)
                elif isinstance(cell[0], str):
                    sheet.write_formula(r, c, cell[0], None, cell[1])
                else:
                    sheet.write(r, c, cell[0], book.add_format({"num_format": cell[1]}))
    return path


@pytest.mark.parametrize(
    "name", ["zero_formula.xlsx", "formula_unsaved.ods", "formula_unsaved.xls"]
)
def test_a_formula_that_was_never_calculated_stops_the_reading(name):
    with pytest.raises(ff.InputError, match="cell C2: a formula with no saved value"):
        read(name)


def test_once_calculated_it_is_read(tmp_path):
    pairs = [(f"B{r}*2</f><v>0<", f"B{r}*2</f><v>{v}<") for r, v in ((2, 60), (3, 40), (4, 80))]
    assert least_makespan(read(edited("zero_formula.xlsx", tmp_path / "a.xlsx", *pairs))) == 200


@pytest.mark.parametrize(
    ("first", "second", "times"),
    [
        (("=B2-30", 0), 5, [0, 5]),
        (("=IF($B$2>40,SUM(B2:B3),0)", 0), ("=C2*3", 0), [0, 0]),
        (("=VLOOKUP(A2,X:Y,2)", 0), ("=VLOOKUP(A3,X:Y,2)", 5), [0, 5]),
        (("=VLOOKUP(A2,X:Y,2)", 0), ("=VLOOKUP(A3,X:Y,2)", 0), None),
        (("=B2*2", 0), ("=B3*2", 40), None),
        (("=C3", 0), ("=Rates!A1", 0), None),
    ],
)
def test_a_saved_zero_stands_only_if_it_can_be_true(tmp_path, first, second, times):
    path = written(tmp_path / "a.xlsx", ["job", "Cut", "Sew"], ["A", 30, first], ["B", 20, second])
    if times:
        assert read(path).processing[:, 1].tolist() == times
    else:
        with pytest.raises(ff.InputError, match="C2: a formula with no saved value"):
            read(path)


def test_zeros_that_a_spreadsheet_saved_stand(tmp_path):
    path = edited("zero_formula.xlsx", tmp_path / "a.xlsx", (' fullCalcOnLoad="1"', ""))
    assert read(path).processing[:, 1].tolist() == [0, 0, 0]


@pytest.mark.parametrize("heading", ["Total", "Customer", "Link"])
def test_an_uncalculated_column_that_is_not_needed_does_no_harm(tmp_path, heading):
    rows = [[job, 30, 20, (f"=LOOKUP(A{r},X:Y)", 0)] for r, job in enumerate("ABC", 2)]
    path = written(tmp_path / "a.xlsx", ["job", "Cutting", "Sewing", heading], *rows)
    assert read(path, ignore=heading).stages == ("Cutting", "Sewing")


def test_a_formula_that_came_out_as_empty_text_skips_the_stage(tmp_path):
    path = edited(
        "formula_unsaved.ods", tmp_path / "a.ods", ('*2"/>', '*2"><text:p/></table:table-cell>')
    )
    assert read(path).visits[:, 1].tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("name", "first"),
    [("dur_cjk32.xlsx", [1.5, 2]), ("dur_hmm.xlsx", [2, 26.5]), ("dur.ods", [2, 26.5])],
)
def test_lengths_of_time(name, first):
    assert read(name, time_unit="hours").processing[0].tolist() == first


@pytest.mark.parametrize("style", [20, 21, 32, 33, 35, 45, 56, 79, "[HH]:MM", 'd" d "h:mm'])
@pytest.mark.parametrize("date_1904", [False, True])
def test_lengths_of_time_in_any_format(tmp_path, style, date_1904):
    rows = [[f"J{hours}", (hours / 24, style)] for hours in (1.5, 24, 26.5, 2000)]
    path = written(tmp_path / "a.xlsx", ["job", "Cutting"], *rows, date_1904=date_1904)
    assert read(path, time_unit="hours").processing[:, 0].tolist() == [1.5, 24, 26.5, 2000]


@pytest.mark.parametrize("style", [27, 31, 57, 81])
def test_dates_in_east_asian_formats(tmp_path, style):
    path = written(tmp_path / "a.xlsx", ["job", "Cutting", "due"], ["A", 3, (46448.5, style)])
    assert read(path, time_unit="hours", start="2027-03-01").due.tolist() == [36]


def test_a_shift_until_midnight():
    shop = read("shift24.ods", start="2027-03-01T06:00", time_unit="hours")
    assert shop.shifts == {"mon-fri": ("16:00-24:00",)}


def test_a_strict_workbook(tmp_path):
    assert least_makespan(read("strict.xlsx")) == 200
    cells = {
        '"B2"><v>30': '"B2" t="d"><v>02:29:59.99999999997',
        '"B3"><v>20': '"B3" t="d"><v>PT26H30M',
        '"D2"><v>100': '"D2" t="d"><v>2027-03-02',
        '"D3"><v>60': '"D3" t="d"><v>2027-03-02T11:59:59.99999979',
        '"D4"><v>200': '"D4" t="d"><v>2027-03-03T00:00:00',
    }
    path = edited("strict.xlsx", tmp_path / "a.xlsx", *cells.items())
    shop = read(path, time_unit="hours", start=datetime(2027, 3, 1))
    assert (shop.processing[:2, 0].tolist(), shop.due.tolist()) == ([2.5, 26.5], [24, 36, 48])


def test_a_line_break_is_a_space(tmp_path):
    names = (("<t>A<", "<t>Big_x000D_\nbox<"), ("<t>B<", "<t>P_x0012_<"))
    shop = read(edited("crlf.xlsx", tmp_path / "a.xlsx", *names), time_unit="minutes")
    assert (shop.stages, shop.jobs) == (("Cutting", "Sewing"), ("Big box", "P_x0012_", "C"))
    assert (shop.processing[0].tolist(), shop.due.tolist()) == ([60, 60], [100, 60, 200])


def test_so_it_is_in_what_pandas_makes_of_such_a_workbook(tmp_path):
    frame = pd.read_excel(FILES / "crlf.xlsx", engine="openpyxl")
    frame.to_csv(tmp_path / "a.csv", index=False)
    for source in (frame, tmp_path / "a.csv"):
        assert ff.read(source, machines=1, time_unit="minutes").stages == ("Cutting", "Sewing")


def test_a_table_of_times_without_sizes():
    assert least_makespan(read("bare_matrix.txt", format="flow-shop-by-machine")) == 41
    assert read("bare_matrix.txt", format="flow-shop").processing.shape == (3, 6)
    with pytest.raises(ff.InputError, match="Is a row a job or a machine"):
        read("bare_matrix.txt")


def test_a_file_that_lost_a_row_is_not_taken_for_one_without_sizes(tmp_path):
    (tmp_path / "a.txt").write_text("3 2\n5 9\n3 7\n")
    with pytest.raises(ff.InputError, match="expected 3 rows"):
        read(tmp_path / "a.txt", format="flow-shop")


def test_a_missing_first_setup_is_0_but_a_misspelt_one_is_refused():
    shop = read("first_setup.json")
    assert shop.setups[0, 0].tolist() == [3, 0]
    with pytest.raises(ff.InputError, match="did you mean 'a'"):
        shop.replace(family_setups={"": {"A": 3}, "a": {"b": 1}, "b": {"a": 1}})
