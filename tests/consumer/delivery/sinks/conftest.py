import pytest

from consumer.delivery.sinks.http import open_session
from tests.support.services import Services
from tests.support.sinks import Bench


@pytest.fixture
async def bench():
    async with Services() as services, open_session() as session:
        yield Bench(services, session)
