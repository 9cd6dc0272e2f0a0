import aiohttp
import pytest

from tests.support.services import Services
from tests.support.sinks import Bench


@pytest.fixture
async def bench():
    async with Services() as services, aiohttp.ClientSession() as session:
        yield Bench(services, session)
