import pickle
import re

import pytest

import flowfront as ff
from support import random_shop

BASE = {"machines": [1, 2], "processing": [[1, 2], [3, None]]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"machines": None}, "machines: this key is required"),
        ({"machines": [1, 0]}, "machines[1]: must be at least 1"),
        ({"machines": [1, 1.5]}, "machines[1]: expected a whole number"),
        ({"machines": [True, 1]}, "machines[0]: expected a number"),
        ({"machines": [1] * 101}, "1 to 100 stages"),
        ({"processing": []}, "1 to 5,000 jobs"),
        ({"processing": [[1, 2], [3]]}, "processing[1]: expected 2 entries"),
        ({"processing": [[1, -2]]}, "processing[0][1]: must not be negative"),
        ({"processing": [[1, "2"]]}, "processing[0][1]: expected a number"),
        ({"processing": [[1, float("nan")]]}, "processing[0][1]: expected a number"),
        ({"processing": [[1, 10**400]]}, "processing[0][1]: must be at most"),
        ({"processing": [[None, None]]}, "processing[0]: the job skips every stage"),
        ({"setups": [[[0, 0]] * 2] * 2}, "setups[0]: expected 3 entries"),
        ({"setups": [[[0, None]] * 3] * 2}, "setups[0][0][1]: expected a number"),
        ({"due": [1]}, "due: expected 2 entries"),
        ({"weights": [1, None]}, "weights[1]: expected a number"),
        ({"release": [0, float("inf")]}, "release[1]: must be at most"),
        ({"learning_rate": 70}, "write 0.7 or 70%"),
        ({"learning_rate": [0.7]}, "learning_rate: expected 2 entries"),
        ({"learning_index": 0.1}, "learning_index: must be at most 0"),
        ({"learning_rate": 1, "learning_index": 0}, "not both"),
        ({"learning_floor": 2}, "learning_floor: must be at most 1"),
        ({"anticipatory": "no"}, "anticipatory: expected true or false"),
        ({"jobs": ["a", "a"]}, "jobs: the name 'a' is used 2 times"),
        ({"jobs": ["a", "\x1b[2J"]}, "jobs[1]: a name cannot hold control characters"),
        ({"start": "2027-01-01"}, "needs a time_unit"),
        ({"format": 4}, "newer than this flowfront"),
        ({"weigths": [1, 1]}, "did you mean 'weights'"),
    ],
)
def test_a_bad_field_is_named(changes, message):
    with pytest.raises(ff.InputError, match=re.escape(message)):
        ff.Instance.from_dict(BASE | changes)


def test_it_is_immutable_even_after_pickling():
    shop = pickle.loads(pickle.dumps(ff.read("problem2")))
    assert shop == ff.read("problem2")
    with pytest.raises(ValueError, match="read-only"):
        shop.processing[0, 0] = 1
    with pytest.raises(AttributeError):
        shop.machines = (1, 1)


def test_learning_factors_follow_rate_and_floor():
    shop = ff.Instance([1, 1], [[1, 1]] * 4, learning_rate=["70%", 1], learning_floor=0.5)
    assert shop.factors[0].tolist() == pytest.approx([1, 0.7, 0.56818, 0.5], abs=1e-5)
    assert shop.factors[1].tolist() == [1] * 4
    assert shop.replace(learning_index=-1).factors[1].tolist() == [1, 0.5, 0.5, 0.5]


def test_the_dictionary_form_loses_nothing():
    for seed in range(100):
        shop = random_shop(seed)
        assert ff.Instance.from_dict(shop.to_dict()) == shop


def test_the_fingerprint_sees_data_but_not_the_label():
    shop = ff.read("problem2")
    assert shop.replace(name="other").fingerprint == shop.fingerprint
    changes = [{"due": [1] * 6}, {"learning_rate": 0.71}, {"anticipatory": True}, {"setups": None}]
    assert len({shop.fingerprint, *(shop.replace(**c).fingerprint for c in changes)}) == 5
