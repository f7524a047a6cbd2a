import pytest

from flowfront.cpsat import child


@pytest.fixture(scope="module")
def running_child():
    running = child.Child(2)
    yield running
    running.close()


@pytest.fixture(autouse=True)
def shared_child(running_child, monkeypatch):
    """Loading OR-Tools takes far longer than any of these proofs."""
    monkeypatch.setattr(child, "Child", lambda _: running_child)
    monkeypatch.setattr(running_child, "close", lambda: None)
