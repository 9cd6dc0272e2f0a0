import asyncio
import json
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
from tests.simulation.world import simulated
from tests.support.daemon import Keiho

TOWNS = [Area(town.code, town.name) for town in towns().values() if town.code[2] in "23"][:1200]


@pytest.fixture
async def parts(tmp_path, jma):
    async with assemble(load_settings(Keiho(tmp_path, jma, []).config)) as daemon:
        yield daemon.parts


def committing(parts):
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


async def test_tsunami_passes_a_summary_which_is_then_committed_whole_and_before_the_next(parts, jma):
    commit, now = committing(parts), jma.now().replace(microsecond=0)
    under_way = commit(summary(now - timedelta(minutes=5), "03")), commit(summary(now, "43"))
    await asyncio.sleep(0)

    assert await asyncio.gather(*under_way, commit(tsunami(now, 0))) == [True] * 3
    first, *rest = await committed(parts)
    assert first.product is Product.TSUNAMI
    assert [change.after.code for change in rest] == ["03"] * len(TOWNS) + ["43"] * len(TOWNS)


@simulated
async def test_tsunami_telegrams_without_end_hold_a_summary_back_for_a_moment_and_three_interruptions(world):
    config = world.folder / "keiho.yaml"
    jma = {"feed_url": world.jma.feed_url, "areas_url": world.jma.areas_url}
    settings = {"data_dir": str(world.folder / "data"), "redis": {"url": world.store.url}, "jma": jma}
    config.write_text(json.dumps(settings | {"http": {"listen": "off"}}))
    async with assemble(load_settings(config)) as daemon:
        commit, start = committing(daemon.parts), world.now().replace(microsecond=0) - timedelta(minutes=5)
        began = world.time
        await commit(tsunami(start, 0))
        under_way = commit(summary(start, "03"))
        for turn in range(1, 200):
            await commit(tsunami(start + timedelta(seconds=turn), turn))
            if (await asyncio.wait([under_way], timeout=0.00005))[0]:
                break

    times = [(at - began, each["product"]) for at, event in world.stream for each in event["data"]["changes"]]
    after_the_moment = [product for seconds, product in times if seconds > 0.25]
    assert [product for _, product in times].count("warning") == len(TOWNS)
    # One more may have been under way when the moment ended.
    assert 0 < after_the_moment.index("warning") <= 3 + 1
