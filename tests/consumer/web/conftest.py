import pytest

from consumer.areas.table import AreaTable
from consumer.clock import Clock
from consumer.routing.router import Router
from consumer.settings.model import Settings
from consumer.store.connection import Store
from consumer.store.mirror import Mirror
from consumer.web.backend import Backend


@pytest.fixture
async def make_backend(tmp_path):
    """A backend with no daemon behind it. Its store is connected to only when it is used."""
    stores = []

    def make(**keys):
        settings, router = Settings(data_dir=tmp_path, **keys), Router((), AreaTable.builtin())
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
        )

    yield make
    for store in stores:
        await store.close()
