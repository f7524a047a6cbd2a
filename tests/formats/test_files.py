"""JSON, the public sets' formats, released format versions and safe writing."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import flowfront as ff
from flowfront.formats import files
from support import DATA

CICIRELLO = """Problem Size: 2
Begin Problem Specification
Process Times:
5
7
Weights:
2
0
Duedates:
9
30
Setup Times:
-1 0 1
-1 1 2
0 1 3
1 0 4
End Problem Specification
"""
NADERI_2010 = {
    "jobs": 2, "stages": 2, "machines": [1, 2], "processing_times": [[4, 0], [5, 6]],
    "setup_times": [[[1, 2], [3, 4]], [[0, 0], [0, 8]]],
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **hints):
        (tmp_path / "shop.txt").write_bytes(text.encode(encoding))
        return ff.read(tmp_path / "shop.txt", **hints).to_dict()

    return from_text


def test_the_two_flow_shop_sets(read):
    expected = [[1, 4], [2, 5], [3, 6]]
    assert read("3\t2\n2\t1\t\n1 2 3\n4 5 6\n")["processing"] == expected
    assert read("3\r\n2\r\n2 1\r\n1 4\r\n2 5\r\n3 6\r\n", "utf-16")["processing"] == expected


def test_a_square_table_needs_its_format_named(read):
    text = "2 2\n1 1\n1 2\n3 4\n"
    with pytest.raises(ff.InputError, match="--format"):
        read(text)
    assert read(text, format="carlier-neron")["processing"] == [[1, 3], [2, 4]]
    assert read(text, format="naderi-2023")["processing"] == [[1, 2], [3, 4]]


def test_tanaka_araki(read):
    shop = read("# n m\n 2 3\n# job ptime ddate\n 1 85 417\n 2 40 445\n")
    assert (shop["machines"], shop["processing"], shop["due"]) == ([3], [[85], [40]], [417, 445])


def test_cicirello(read):
    shop = read(CICIRELLO)
    assert shop["setups"] == [[[1, 2], [0, 3], [4, 0]]]
    assert (shop["jobs"], shop["weights"], shop["due"]) == (["0", "1"], [2, 0], [9, 30])
    with pytest.raises(ff.InputError, match="from job 1 to job 0 is missing"):
        read(CICIRELLO.replace("1 0 4\n", ""))


def test_naderi_2010(read):
    shop = read(json.dumps(NADERI_2010))
    assert shop["processing"] == [[4, None], [5, 6]]
    assert shop["setups"][0] == [[1, 4], [1, 2], [3, 4]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_in_any_unicode_encoding(read, encoding):
    assert read('{"machines": [1], "processing": [[2]], "jobs": ["é"]}', encoding)["jobs"] == ["é"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ('{"machines": [1],}', "line 1, column"),
        ('{"due": [1], "due": [2]}', "the key 'due' appears twice"),
        ("[" * 100_000, "nested deeper"),
        ('{"machines": [' + "9" * 5000 + "]}", "too many digits"),
        ("[1]", "expected an object"),
        ("hello", "cannot tell the format"),
        ("3 2\n2 1\n1 2 3\n4 5\n", "line 4: expected 3 numbers, got 2"),
    ],
    ids=range(8),
)
def test_bad_text_is_explained(read, text, message):
    with pytest.raises(ff.InputError, match=r"shop\.txt: .*" + re.escape(message)):
        read(text)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.json").open("wb") as file:
        file.truncate(2**29)
    with pytest.raises(ff.InputError, match="larger than the limit"):
        ff.read(tmp_path / "big.json")


_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=8,
)
_SHOP = json.loads((DATA / "format1" / "instance.json").read_text(encoding="utf-8"))
_RESULT = json.loads((DATA / "format1" / "solve.json").read_text(encoding="utf-8"))


@given(st.sampled_from(sorted(_SHOP)), _VALUES)
def test_any_value_in_an_instance_is_kept_or_refused(key, value):
    try:
        shop = ff.Instance.from_dict(_SHOP | {key: value})
    except ff.InputError as error:
        assert "\n" not in str(error)
    else:
        assert ff.Instance.from_dict(shop.to_dict()) == shop


@given(st.sampled_from(sorted({*_RESULT, *_RESULT["points"][0]})), _VALUES)
def test_any_value_in_a_result_is_checked_or_refused(key, value):
    data = _RESULT | {"points": [_RESULT["points"][0] | {key: value}]} | {key: value}
    try:
        result = ff.Result.from_dict(data)
        report = ff.check(ff.Instance.from_dict(_SHOP), result)
    except ff.InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(report.verdicts) == len(result.points)


def test_format_1_opens_whole():
    shop = ff.read(DATA / "format1" / "instance.json")
    assert shop.to_dict() == _SHOP
    assert ff.read(DATA / "format1" / "instance.xlsx") == shop
    assert ff.read(DATA / "format1" / "instance") == shop
    assert ff.check(shop, DATA / "format1" / "schedule.csv")
    for name in ("solve", "sweep", "front"):
        path = DATA / "format1" / f"{name}.json"
        assert ff.read_result(path).to_dict() == json.loads(path.read_text(encoding="utf-8"))
        assert ff.check(shop, path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "result.json"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), files.atomic(target) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]
