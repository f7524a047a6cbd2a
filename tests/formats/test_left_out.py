"""What a file has that plays no part in the plan is named."""

import pickle

import pytest

import flowfront as ff


def test_what_is_left_out_follows_a_shop_and_is_no_part_of_it():
    plain = ff.read("problem2")
    noted = plain.noting_left_out(["sheet 'Prices'"])
    assert (plain.left_out, noted, noted.to_dict()) == ((), plain, plain.to_dict())
    assert noted.fingerprint == plain.fingerprint
    copies = (noted.replace(name="x"), noted.replace(learning_rate=0.9))
    for twin in (*copies, pickle.loads(pickle.dumps(noted))):
        assert twin.left_out == ("sheet 'Prices'",)


BOOK = {
    "Orders": "Staff,2\n\njob,Customer,priority,Cut,Sew\n"
    "A,Acme,1,3,4\nB,Birch,2,5,6\nTotal,,,8,10\n",
    "Dates": "job,due,Town\nA,9,Leeds\nB,9,York\nZ,9,Hull\n",
    "Stages": "stage,machines,notes\nCut,2,old\nSew,1,\n",
    "Prices": "job,Euro\nA,100\nB,200\n",
    "Notes": "Call Acme\n",
}


@pytest.fixture
def book(tmp_path):
    for title, text in BOOK.items():
        (tmp_path / f"{title}.csv").write_text(text)
    return tmp_path


def test_all_that_is_left_out_unasked_is_named_and_logged(book, caplog):
    shop = ff.read(book)
    assert sorted(shop.left_out) == [
        "column 'Customer' of Orders.csv",
        "column 'Town' of Dates.csv",
        "column 'notes' of Stages.csv",
        "column 'priority' of Orders.csv",
        "sheet 'Notes'",
        "sheet 'Prices'",
        "the row at A1 of Orders.csv, above the header",
        "the rows of Z in Dates.csv, which no job has",
        "the totals at A6 of Orders.csv",
    ]
    assert all(phrase.partition(" of ")[0] in caplog.text for phrase in shop.left_out)


def test_what_a_flag_ignores_is_not_unasked(book):
    shop = ff.read(book, ignore="Customer,Town,notes,priority,Prices")
    assert [phrase for phrase in shop.left_out if phrase.startswith(("column", "sheet"))] == []


@pytest.mark.parametrize("name", ["shop.xlsx", "folder"])
def test_a_saved_shop_leaves_nothing_out(book, tmp_path_factory, name):
    path = tmp_path_factory.mktemp("saved") / name
    ff.write(ff.read(book), path)
    assert ff.read(path).left_out == ()
