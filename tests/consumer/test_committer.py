import asyncio
from datetime import timedelta

import pytest

from consumer.committer import Committer
from consumer.daemon.assembly import assemble
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import summary_telegram
from consumer.events import decode
from consumer.settings.load import load_settings
from handlers.model import Area, Product
from handlers.places import towns
from handlers.registry import read
from tests.support.daemon import Keiho

TOWNS = [Area(town.code, town.name) for town in towns().values() if town.code[2] in "23"][:1200]


@pytest.fixture
async def parts(tmp_path, jma):
    async with assemble(load_settings(Keiho(tmp_path, jma, []).config)) as daemon:
        yield daemon.parts


@pytest.fixture
def commit(parts):
    committer = Committer(
        store=parts.store,
        mirror=parts.mirror,
        replica=parts.membership.name,
        clock=parts.clock,
        router=lambda: parts.routes.router,
        dispatcher=parts.dispatcher,
        doubts=tuple,
        rehearsal=False,
    )

    def start(built):
        name = f"{built.code}_{built.issued_at:%H%M%S}.xml"
        return asyncio.create_task(committer.telegram(read(built.data, name), name))

    return start


def summary(at, code):
    return summary_telegram(at, {town: [Issued(code, at=at)] for town in TOWNS})


def tsunami(at, turn):
    return tsunami_warning(at, [Coast("770", "沿岸", ("51", "52")[turn % 2], "00", 3, at)])


async def committed(parts):
    entries = await parts.store.client.xrange(parts.store.keys.events())
    return [change for _, fields in entries for change in decode(fields[b"event"]).data.changes]


async def test_tsunami_passes_a_summary_which_is_then_committed_whole_and_before_the_next(parts, commit, jma):
    now = jma.now().replace(microsecond=0)
    under_way = commit(summary(now - timedelta(minutes=5), "03")), commit(summary(now, "43"))
    await asyncio.sleep(0)

    assert await asyncio.gather(*under_way, commit(tsunami(now, 0))) == [True] * 3
    first, *rest = await committed(parts)
    assert first.product is Product.TSUNAMI
    assert [change.after.code for change in rest] == ["03"] * len(TOWNS) + ["43"] * len(TOWNS)


async def test_tsunami_telegrams_without_end_do_not_hold_a_summary_back_for_ever(parts, commit, jma):
    start = jma.now().replace(microsecond=0) - timedelta(minutes=5)
    under_way = commit(summary(start, "03"))
    for turn in range(200):
        await commit(tsunami(start + timedelta(seconds=turn), turn))
        if (await asyncio.wait([under_way], timeout=0.005))[0]:
            break

    assert under_way.done()
    products = [change.product for change in await committed(parts)]
    assert products.count(Product.WARNING) == len(TOWNS)
