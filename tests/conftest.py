from pathlib import Path

import pytest

from tests.support import loopback

loopback.enforce()

pytest_plugins = ["tests.support.fixtures"]

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """JMA's own telegrams, schema and tables, which are not part of the project."""
    if not (SHARED / "telegrams").is_dir():
        pytest.skip("JMA's reference files are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def assert_valid(shared):
    from lxml import etree

    schema = etree.XMLSchema(etree.parse(shared / "xsd" / "jmx.xsd"))
    return lambda data: schema.assertValid(etree.fromstring(data))


@pytest.fixture(autouse=True)
def only_loopback():
    loopback.forget_proxies()
    yield
    assert loopback.take_violations() == []
