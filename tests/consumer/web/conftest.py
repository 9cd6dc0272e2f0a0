import asyncio

import pytest

from consumer.areas.table import AreaTable
from consumer.clock import Clock
from consumer.routing.router import Router
from consumer.settings.model import RedisSettings, Settings
from consumer.store.connection import Store
from consumer.store.mirror import Mirror
from consumer.web.backend import Backend


@pytest.fixture
async def make_backend(tmp_path, start_redis):
    """A backend with no daemon behind it."""
    stores, usual = [], {"data_dir": tmp_path, "redis": RedisSettings(url=(await start_redis()).url)}

    def make(**keys):
        settings, router = Settings(**usual | keys), Router((), AreaTable.builtin())
        stores.append(Store(settings))
        return Backend(
            settings=settings,
            rehearsal=False,
            store=stores[-1],
            mirror=Mirror(stores[-1]),
            clock=Clock(),
            router=lambda: router,
            ready=lambda: True,
            store_up=lambda: True,
            copy_history=lambda: asyncio.sleep(0),
        )

    yield make
    for store in stores:
        await store.close()
