import pytest


@pytest.fixture(autouse=True)
def no_layout_fails(caplog):
    """A layout's failure is survived and logged, so it would otherwise pass unseen."""
    yield
    assert [record.exc_text or record.message for record in caplog.get_records("call")] == []
