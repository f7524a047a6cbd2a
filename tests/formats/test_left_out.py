"""What a file has that plays no part in the plan is named."""

import pickle

import flowfront as ff


def test_what_is_left_out_follows_a_shop_and_is_no_part_of_it():
    plain = ff.read("problem2")
    noted = plain.noting_left_out(["sheet 'Prices'"])
    assert (plain.left_out, noted, noted.to_dict()) == ((), plain, plain.to_dict())
    assert noted.fingerprint == plain.fingerprint
    copies = (noted.replace(name="x"), noted.replace(learning_rate=0.9))
    for twin in (*copies, pickle.loads(pickle.dumps(noted))):
        assert twin.left_out == ("sheet 'Prices'",)
