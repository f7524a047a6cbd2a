"""Seeded properties of the readers and writers."""

import random

import openpyxl
import pytest

import flowfront as ff
import routed_shops
from flowfront.runtime.construct import dispatch_by_due_date
from support import random_keys

NAMES = [
    "=1+1",
    "+x",
    "-",
    "@a",
    "'=b",
    "007",
    "1",
    "2",
    "1,5",
    "a;b",
    'say "hi"',
    "due",
    "job",
    "start",
    "first setup",
    "Total",
    "stage",
    "from",
    "to",
    "a",
    "A",
    "Ünï 日本",
    "a/b:c?",
    "Cut (min)",
    "x" * 60,
    "#N/A",
    "2027-01-01",
    "machines",
    "<script>",
    "weight",
]


def awkward_shop(seed):
    rng, keys = random.Random(seed), random_keys(seed)
    keys["jobs"] = rng.sample(NAMES, len(keys["processing"]))
    keys["stages"] = rng.sample(NAMES, len(keys["machines"]))
    keys["name"] = rng.choice(NAMES)
    if seed % 3 == 0:
        keys |= {"start": "2027-03-01T06:00", "time_unit": rng.choice(["minutes", "days"])}
    if seed % 4 == 0:
        keys |= {
            "learning_rate": None,
            "learning_index": -rng.random(),
            "release": [rng.random() for _ in keys["jobs"]],
        }
    return ff.Instance.from_dict(keys)


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "shop.csv", "folder"])
def test_conversion_loses_nothing(tmp_path, name):
    for seed in range(40):
        shop = awkward_shop(seed).replace(setups=None) if name == "shop.csv" else awkward_shop(seed)
        ff.write(shop, tmp_path / f"{seed}-{name}")
        assert ff.read(tmp_path / f"{seed}-{name}") == shop, seed


def awkward_routed_shop(seed):
    rng, keys = random.Random(seed), routed_shops.random_keys(seed)
    names = {
        old: new
        for key in ("jobs", "stages")
        for old, new in zip(keys[key], rng.sample([*NAMES, "after", "0"], 3), strict=False)
    }
    for key in ("jobs", "stages"):
        keys[key] = [names[name] for name in keys[key]]
    keys["after"] = [[names[name] for name in own] for own in keys.get("after", ())] or None
    for step in (step for route in keys.get("routes", ()) for step in route):
        step["stage"] = names[step["stage"]]
    if seed % 3 == 0:
        keys |= {"start": "2027-03-01T06:00", "time_unit": "hours"}
    if seed % 4 == 0 and not keys["any_order"]:
        keys["lags"] = [rng.random() for _ in keys["stages"]]
    if seed % 2:
        keys["machines"] = list(map(len, keys["machines"]))
    else:
        keys["machines"][0][0]["cost"] = rng.choice([0.125, 1e-5, 1 / 3])
    return ff.Instance.from_dict(keys)


@pytest.mark.parametrize(("name", "seeds"), [("shop.xlsx", range(25)), ("folder", range(25, 100))])
def test_sheets_lose_no_rule(tmp_path, name, seeds):
    for seed in seeds:
        ff.write(shop := awkward_routed_shop(seed), tmp_path / f"{seed}-{name}")
        back = ff.read(tmp_path / f"{seed}-{name}")
        assert (back.to_dict(), back.left_out) == (shop.to_dict(), ()), seed


def test_one_csv_file_refuses_to_drop_setups(tmp_path):
    with pytest.raises(ff.InputError, match="cannot hold setups"):
        ff.write(ff.read("problem2"), tmp_path / "shop.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
def test_a_written_schedule_reads_back(tmp_path, name):
    for seed in range(30):
        schedule = dispatch_by_due_date(awkward_shop(seed))
        ff.write(schedule, tmp_path / name)
        assert ff.check(schedule.instance, tmp_path / name).verdicts[0].schedule == schedule


def test_a_name_is_never_a_formula(tmp_path):
    shop = ff.Instance([1], [[1]], jobs=["=1+1"], stages=["@x"], name="=2", setups=[[[1], [0]]])
    for content in (shop, dispatch_by_due_date(shop)):
        ff.write(content, tmp_path / "out.xlsx")
        cells = [
            c for page in openpyxl.load_workbook(tmp_path / "out.xlsx") for row in page for c in row
        ]
        assert {cell.data_type for cell in cells if cell.value in ("=1+1", "=2")} == {"s"}
    ff.write(dispatch_by_due_date(shop), tmp_path / "out.csv")
    assert "'@x,1,'=1+1," in (tmp_path / "out.csv").read_text()


@pytest.mark.parametrize("name", ["shop.xlsx", "folder"])
def test_damage_gives_a_shop_or_a_message(tmp_path, name):
    ff.write(awkward_shop(9), tmp_path / name)
    files = sorted((tmp_path / name).glob("*.csv")) or [tmp_path / name]
    rng, refused = random.Random(0), 0
    junk = [
        b"",
        b",",
        b"\n",
        b'"',
        b"\0",
        b"\xff",
        b"-1",
        b"1e999",
        b"stage",
        b"\n\n,,,\n",
        b"1.234,",
        b"%",
    ]
    for _ in range(200):
        victim = rng.choice(files)
        original = victim.read_bytes()
        cut = rng.randrange(len(original))
        victim.write_bytes(
            original[:cut] + rng.choice(junk) + original[cut + rng.choice([0, 1, 9, 999]) :]
        )
        try:
            assert ff.read(tmp_path / name).num_jobs
        except ff.InputError as error:
            assert name in str(error)
            refused += 1
        victim.write_bytes(original)
    assert refused > 25
