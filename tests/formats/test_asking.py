"""Questions in a terminal, layout files, code pages and limits."""

import io
import sys

import pytest

import flowfront as ff
from flowfront.cli import asking
from flowfront.formats.questions import Unclear
from support import DATA

ERP = DATA / "sheets" / "erp_number_columns.xlsx"
PRESSES = DATA / "sheets" / "two_presses.csv"


@pytest.fixture
def typing(monkeypatch):
    def these(*lines):
        monkeypatch.setattr(asking, "has_terminal", lambda: True)
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in lines)))

    return these


def test_answers_in_a_terminal_become_a_layout(cli, typing, tmp_path):
    typing(*[""] * 5, "tomorrow", "2026-12-21 06:00", "", "2,1,3", "y")
    done = cli("convert", ERP, "first.json")
    assert (done.status, "start: expected" in done.err) == (0, True)
    shop = ff.read("first.json")
    assert (shop.stages, shop.machines, shop.due[0]) == (("Cut", "Weld", "Paint"), (2, 1, 3), 1080)
    typing()
    assert (
        cli("convert", ERP, "second.json", "--layout", "erp_number_columns.layout.toml").status == 0
    )
    assert ff.read("second.json") == shop
    later = ff.read(ERP, layout="erp_number_columns.layout.toml", start="2026-12-22")
    assert later.due[0] == 0


@pytest.mark.parametrize("lines", [("n",), ("y",), ()])
def test_declining_or_ending_the_input_leaves_the_command(cli, typing, tmp_path, lines):
    typing(*lines)
    done = cli("convert", PRESSES, "--machines=1")
    assert (done.status, done.out, list(tmp_path.iterdir())) == (2, "", [])
    assert f'flowfront convert {PRESSES} --machines "Press=Press 1|Press 2"\n' in done.err


def test_a_layout_is_not_replaced_unasked(cli, typing, tmp_path):
    (tmp_path / "two_presses.layout.toml").write_text("old")
    typing("y", "b", "")
    assert '"Press 2"' in cli("convert", PRESSES).out
    assert (tmp_path / "two_presses.layout.toml").read_text() == "old"


def test_without_a_terminal_nothing_is_read_from_the_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\na\n"))
    assert (cli("convert", PRESSES).status, sys.stdin.tell()) == (2, 0)


def test_a_layout_may_use_tables_and_must_be_right(tmp_path):
    layout = tmp_path / "layout.toml"
    layout.write_text('ignore = ["due"]\n[machines]\nPress = ["Press 1", "Press 2"]\n')
    shop = ff.read(PRESSES, layout=layout)
    assert (shop.machines, list(shop.details)) == ((2,), ["due"])
    for text, message in (
        ("colums = 'a'", "did you mean 'columns'"),
        ("columns = 'dew=x'", "did you mean 'due'"),
        ("columns = 3", "expected job=NAME"),
        ("due-time = '5pm'", "like 17:00"),
        ("= 1", "not valid TOML"),
    ):
        layout.write_text(text)
        with pytest.raises(ff.InputError, match=f"layout.toml: .*{message}"):
            ff.read(PRESSES, layout=layout)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("gbk", "切割 焊接|齿轮 轴承 法兰|外壳|张三 李四"),
        ("big5", "切割 噴漆|齒輪 軸承|外殼"),
        ("cp949", "절단 용접|기어 베어링 플랜지|덮개"),
        ("cp932", "切断 溶接|ギア 軸受|ｶﾊﾞｰ"),
        ("cp1251", "Резка Сварка|Вал Ось|КОРПУС|Шестерня|Втулка Гайка"),
        ("cp1253", "Κοπή Βαφή|Γρανάζι Άξονας"),
        ("cp1255", "חיתוך ריתוך|גלגל"),
        ("cp1256", "قطع لحام|غطاء"),
        ("cp874", "ตัด เชื่อม|เฟือง"),
        ("cp1254", "Dişli Gövde|Kapı Ağaç"),
        ("cp1250", "Řezání Svařování|Wałek Łożysko|Határidő|Čerpadlo"),
        ("cp1252", "Café|Pièce Façonnage|Señal Piñón|Größe Maß|Peça Botão|Dør Låg|Qualità"),
    ],
)
def test_a_code_page_is_right_or_asked(tmp_path, page, names):
    for own in names.split("|"):
        rows = "".join(f"{name};1\n" for name in own.split())
        (tmp_path / "jobs.csv").write_bytes(f"job;Cut\n{rows}".encode(page))
        try:
            assert ff.read(tmp_path / "jobs.csv", machines=1).jobs == tuple(own.split())
        except Unclear as unclear:
            assert page != "cp1252"
            assert ", ".join(own.split()) in [
                option.meaning for option in unclear.questions[0].answers
            ]


def test_a_plans_code_page_is_the_one_that_gives_the_shops_names(tmp_path):
    shop = ff.Instance([1], [[1]], jobs=["法兰"])
    (tmp_path / "plan.csv").write_bytes("stage,machine,job\n1,1,法兰\n".encode("gbk"))
    assert ff.check(shop, tmp_path / "plan.csv")


def test_reading_stops_at_the_limits(tmp_path, monkeypatch):
    """The damage at the end is never reached."""
    rows = "".join(f"J{j},1\n" for j in range(7_000))
    (tmp_path / "jobs.csv").write_text(f"job,Cut\n{rows}{'x' * 200_000}")
    with pytest.raises(ff.InputError, match="at most 5,000 jobs"):
        ff.read(tmp_path / "jobs.csv", machines=1)
    monkeypatch.setattr("flowfront.formats.books.delimited.MAX_ROWS", 1_000)
    with pytest.raises(ff.InputError, match="a sheet has at most 1,000"):
        ff.read(tmp_path / "jobs.csv", machines=1)


def test_a_long_table_may_have_more_rows_than_a_shop_has_jobs(tmp_path):
    rows = "".join(f"J{j},{s},{j + s}\n" for j in range(1_000) for s in range(1, 9))
    (tmp_path / "jobs.csv").write_text(f"job,stage,time\n{rows}")
    assert ff.read(tmp_path / "jobs.csv", machines=1).processing[999].tolist() == [
        *range(1000, 1008)
    ]


def test_every_value_of_a_repeated_reading_flag_counts(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text("No,Ship,Cut,Sew,Pack\n1,9,4,5,6\n2,8,3,2,1\n")
    roles = ["--columns", "job=No", "--columns", "due=Ship"]
    ignored = ["--ignore", "Sew", "--ignore", "Pack"]
    assert cli("convert", "jobs.csv", "shop.json", "--machines", "1", *roles, *ignored).status == 0
    shop = ff.read("shop.json")
    assert (shop.jobs, shop.stages, shop.due.tolist()) == (("1", "2"), ("Cut",), [9, 8])
