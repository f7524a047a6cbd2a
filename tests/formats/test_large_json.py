"""A large JSON file that is wrong is refused before it is parsed, and a right one never is."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import flowfront as ff
from flowfront.formats import json_files, json_outline
from support import DATA, random_keys

SMALL = '"machines": [1], "processing": [[1]]'
MANY = ",".join(["[1]"] * 6000)


@pytest.fixture
def every_file_is_large(monkeypatch):
    monkeypatch.setattr(json_files, "_LARGE", 0)
    monkeypatch.setattr(json_outline, "_PIECE", 97)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (ff.read, f'{{"machines": [1], "processing": [{MANY}]}}', "5,000 jobs, got 6,000"),
        (ff.read, f'{{"machines": [[{MANY}]], "processing": [[1]]}}', "the most is 1,000"),
        (ff.read, f'{{"machines": [1], "processing": [[{MANY}]]}}', "the most is 1"),
        (ff.read, f'{{{SMALL}, "due": [[{MANY}]]}}', "expected no list"),
        (ff.read, f'{{{SMALL}, "closed": [{MANY}]}}', "pairs of from and to"),
        (ff.read, f'{{{SMALL}, "family_setups": [{MANY}]}}', "too many entries"),
        (ff.read, f'{{{SMALL}, "orders": [{MANY}]}}', "unknown key 'orders'"),
        (ff.read, f'{{"format": 9, "orders": [{MANY}]}}', "upgrade it"),
        (ff.read, f'{{{SMALL}, "setups": [{MANY}', "cut short"),
        (ff.read, f"[{MANY}]", "got a list"),
        (ff.read, json.dumps({f"k{i}": [] for i in range(2000)}), "unknown key 'k0'"),
        (ff.read_result, f"{{{SMALL}}}", "points: a result file needs"),
        (ff.read_result, f'{{"points": [{MANY}]}}', "objects with makespan"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
@pytest.mark.usefixtures("every_file_is_large")
def test_it_is_refused_unparsed(tmp_path, monkeypatch, read, text, message):
    monkeypatch.setattr(json_files, "_without_repeats", None)  # parsing would now fail
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(ff.InputError, match=message):
        read(tmp_path / "a.json")


@pytest.mark.usefixtures("every_file_is_large")
def test_right_files_pass(tmp_path):
    path = tmp_path / "a.json"
    shops = [ff.Instance.from_dict(random_keys(seed)) for seed in range(40)]
    shops += [ff.generate(6, 3, seed=seed, features="all,job-gain") for seed in range(5)]
    for shop in shops:
        ff.write(shop, path)
        assert ff.read(path) == shop
    for sample in DATA.glob("format*/*.json"):
        keys = json.loads(sample.read_text("utf-8"))
        if "points" in keys:
            path.write_text(json.dumps({f"other {i}": [i, [i]] for i in range(1500)} | keys))
            assert ff.read_result(path) == ff.read_result(sample)
    theirs = {"machines": [1], "processing_times": [[4]], "setup_times": [[[2]]], "own": [[[1]]]}
    path.write_text(json.dumps(theirs))
    assert ff.read(path).setups[0, 0].tolist() == [2]


@given(st.lists(st.text('\\"[]{},:é😀a'), min_size=1), st.booleans(), st.integers(1, 9))
def test_punctuation_in_strings_does_not_count(names, ascii_only, piece):
    text = json.dumps({"jobs": names, "name": names[0]}, ensure_ascii=ascii_only)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_outline, "_PIECE", piece)
        outline = json_outline.outline_of(text)
    assert (list(outline.members), outline.is_closed) == (["jobs", "name"], True)
    assert outline.members["jobs"].entries == len(names)
