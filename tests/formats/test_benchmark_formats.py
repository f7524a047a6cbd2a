"""Small files of our own in the formats of the public benchmark sets."""

import logging
import re

import pytest

import flowfront as ff
from flowfront.formats.questions import Unclear

TIMES = [[4, 3], [7, 1], [2, 8]]
MATRICES = ["0 1 3\n2 0 4\n1 2 0\n", "0 2 2\n3 0 1\n1 4 0\n"]
SETUPS = [
    [[0, 0, 0], [0, 1, 3], [2, 0, 4], [1, 2, 0]],
    [[0, 0, 0], [0, 2, 2], [3, 0, 1], [1, 4, 0]],
]
ROWS, PAIRS = "4 3\n7 1\n2 8\n", "0 4 1 3\n0 7 1 1\n0 2 1 8\n"
SSD = "SSD\nM0\n{}M1\n{}".format(*MATRICES)
TAILLARD = (
    "number of jobs, number of machines, initial seed, upper bound and lower bound :\r\n"
    " 3 2 1234 15 14\r\nprocessing times :\r\n 4 7 2\r\n 3 1 8\r\n"
)
LIBRARY = "Two made-up instances.\n" + "".join(
    f" ++++++\n\n instance {name}\n\n ++++++\n Small 3x2 instance\n 3 2\n{rows}"
    for name, rows in (("one", PAIRS.replace("4", "9")), ("reC02", PAIRS))
) + " ++++++\n +++ EOF +++\n"  # fmt: skip
CROSSING = "2 2\n0 4 1 3\n1 7 0 1\n"
TAILLARD_ROUTES = "Nb of jobs, Nb of Machines, seed\n2 2 1\nTimes\n4 3\n7 1\nMachines\n1 2\n2 1\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, **flags):
        (tmp_path / "shop.txt").write_text(text, newline="")
        return ff.read(tmp_path / "shop.txt", **flags).to_dict()

    return from_text


@pytest.mark.parametrize(
    ("format", "text", "keys"),
    [
        ("flow-shop", f"3\n2\n{ROWS}", {}),
        ("flow-shop-by-machine", "3 2\n4 7 2\n3 1 8\n", {}),
        ("taillard", TAILLARD, {}),
        ("taillard", "3 2 1234 15 14\n4 7 2\n3 1 8\n", {}),
        ("pairs", f"3 2\n{PAIRS}", {}),
        ("pairs", "3 2\n2 4 1 3\n2 7 1 1\n2 2 1 8\n", {}),
        (
            "pairs",
            f"3 2\n{PAIRS}Reldue\n-1 9 -1 2\n-1 8 -1 1\n3 20 -1 -1\n",
            {"due": [9, 8, 20], "weights": [2, 1, 1], "release": [0, 0, 3]},
        ),
        ("pairs", f"3 2\n{PAIRS}{SSD}", {"setups": SETUPS, "anticipatory": True}),
        (
            "sdst-taillard",
            f"3\n2\n{ROWS}{''.join(MATRICES)}",
            {"setups": SETUPS, "anticipatory": True},
        ),
        ("vallada-tardiness", f"3\n2\n9 8 20\n{ROWS}", {"due": [9, 8, 20]}),
    ],
)
def test_a_flow_shop_is_recognised_and_told(read, caplog, format, text, keys):
    with caplog.at_level(logging.INFO, "flowfront"):
        shop = read(text)
    assert (
        shop
        == ff.Instance([1, 1], TIMES, name="shop", **keys).to_dict()
        == read(text, format=format)
    )
    assert f"as {format}: " in caplog.text
    assert "3 jobs" in caplog.text


def steps(shop):
    return [[(step["stage"], step["time"]) for step in route] for route in shop["routes"]]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (CROSSING, {}),
        ("# from 1\n2 2\n1 4 2 3\n2 7 1 1\n", {}),
        (f" instance one\n ++++\n Made up\n{CROSSING}", {}),
        (CROSSING, {"format": "job-shop"}),
        (TAILLARD_ROUTES, {"format": "job-shop"}),
    ],
)
def test_a_job_shop_keeps_each_jobs_order(read, caplog, text, flags):
    with caplog.at_level(logging.INFO, "flowfront"):
        shop = read(text, **flags)
    assert steps(shop) == [[("1", 4), ("2", 3)], [("2", 7), ("1", 1)]]
    assert (shop["machines"], "as job-shop: " in caplog.text) == ([1, 1], True)


def test_a_job_may_skip_a_machine_or_return_to_it(read):
    shop = read("2 2\n0 4 1 3 0 2\n1 7\n", format="job-shop")
    assert steps(shop) == [[("1", 4), ("2", 3), ("1", 2)], [("2", 7)]]


@pytest.mark.parametrize("sizes", ["2 3 1.5", "2\t3"])
def test_a_flexible_job_shop_is_one_stage(read, sizes):
    shop = read(f"{sizes}\n2 2 1 4 3 5 1 2 7\n1 1 3 9\n")
    assert steps(shop) == [[("1", [4, None, 5]), ("1", [None, 7, None])], [("1", [None, None, 9])]]


def test_an_open_shop_must_be_named_and_the_summary_says_so(read, caplog):
    with caplog.at_level(logging.INFO, "flowfront"):
        plain = read(f"3\n2\n{ROWS}")
    assert "also fit --format open-shop" in caplog.text
    assert read(f"3\n2\n{ROWS}", format="open-shop") == plain | {"format": 3, "any_order": True}
    assert read(TAILLARD_ROUTES, format="open-shop")["any_order"]


def test_unrelated_machines_have_their_own_times_and_setups(read):
    shop = read(f"3 2 1\n2\n{PAIRS}{SSD}")
    assert shop["processing"] == [[row] for row in TIMES]
    assert [machine["setups"] for machine in shop["machines"][0]] == SETUPS


@pytest.mark.parametrize(
    ("text", "listed", "wanted"),
    [
        (LIBRARY, "one, reC02", ["rec02", 2]),
        (TAILLARD.replace(" 7 ", " 9 ") + TAILLARD, "1 to 2", ["2"]),
    ],
)
def test_one_of_several_instances_is_chosen(read, text, listed, wanted):
    with pytest.raises(Unclear, match=f"2 instances: {listed}"):
        read(text)
    assert [read(text, instance=own)["processing"] for own in wanted] == [TIMES] * len(wanted)
    with pytest.raises(ff.InputError, match="from 1 to 2"):
        read(text, instance=3)


@pytest.mark.parametrize(
    ("text", "formats"),
    [
        ("2 2\n4 3\n7 1\n", {"flow-shop", "flow-shop-by-machine", "open-shop"}),
        (TAILLARD_ROUTES, {"job-shop", "open-shop"}),
        ("2 2\n1 1 1 5\n1 1 2 5\n", {"flexible-job-shop", "job-shop"}),
        (
            "3 4\n1 1 1 5\n1 1 2 5\n1 1 4 2\n",
            {"flexible-job-shop", "flow-shop", "job-shop", "open-shop"},
        ),
        ("3 2\n0 4 1 3\n0 7 1 1\n0 2\n", {"job-shop"}),
        ("4 3\n1 5 9\n2 6 13\n3 7 14\n4 4 8\n", {"tanaka-araki", "flow-shop", "open-shop"}),
        ("2 5\n8 5 9\n3 6 13\n", {"tanaka-araki"}),
        ("3 2\n90 80\n" + ROWS, {"naderi-2023"}),
    ],
)
def test_a_format_without_positive_evidence_is_asked(read, text, formats):
    with pytest.raises(Unclear) as raised:
        read(text)
    assert {option.flags["format"] for option in raised.value.questions[0].answers} == formats


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 3 1.5\n2 2 1 4 3 5 1 2 7\n2 1 3 9\n", "line 3: expected 2 steps, got 1"),
        (
            "2 3 1.5\n2 2 1 4 3 5 1 2 7\n1 1 4 9\n",
            "line 3: expected a machine's number from 1 to 3",
        ),
        (f"3 2\n{PAIRS}SSD\nM0\n{MATRICES[0]}", re.escape("the matrix M1 is missing")),
        (TAILLARD.replace(" 8", ""), "line 5: expected 3 numbers, got 2"),
    ],
)
def test_what_is_no_such_shop_is_refused(read, text, message):
    with pytest.raises(ff.InputError, match=message):
        read(text)


def test_a_table_may_end_in_txt(read):
    assert read("job\tCut\tSew\nA\t4\t3\nB\t7\t1\nC\t2\t8\n", machines=1)["processing"] == TIMES
