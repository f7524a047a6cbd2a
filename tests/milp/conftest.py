import pytest


@pytest.fixture(autouse=True)
def pyomo_has_no_warnings(caplog):
    """Pyomo prints them on standard output, where results go."""
    yield
    records = caplog.get_records("call")
    assert [r.getMessage() for r in records if "pyomo" in r.name and r.levelname == "WARNING"] == []
