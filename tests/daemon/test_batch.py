"""`batch` gives people at most one digest in a period, and holds back nothing that cannot wait."""

import asyncio
import csv
import signal
from datetime import timedelta

from consumer.demo.builder.tsunami import Coast, tsunami_warning
from tests.support.daemon import route
from tests.support.smtp import USER, MailServer
from tests.support.stores import assert_nothing_leaks, keep_answering, queued
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain

BATCH = {"batch": {"every": "2m", "below": "特別警報"}, "health": False}
OFFICE = "office@example.com"


def player(jma):
    async def play(daemon, code, area):
        await queued(daemon, [jma.publish(rain(jma.now(), code, area))])
        await asyncio.sleep(3)

    return play


@virtual
async def test_a_period_lasts_through_a_kill_a_rename_and_a_second_replica(launch, jma, services):
    chat, play = services.add("line"), player(jma)
    first = await launch(route(chat, "old", **BATCH))
    await first.until(lambda: chat.posts)
    chat.posts.clear()
    await play(first, "03", FUKUI)
    began = jma.now()
    assert len(chat.posts) == 1
    await play(first, "43", ONO)
    first.reload(routes=[route(chat, "new", **BATCH)])
    await play(first, None, FUKUI)
    await first.stop(signal.SIGKILL)
    await first.start()
    await launch(*first.settings["routes"])
    await first.until(lambda: len(chat.posts) > 1, 150)
    assert 110 < (jma.now() - began).total_seconds() < 130
    assert ONO.name in chat.posts[1].text and "解除" in chat.posts[1].text

    await play(first, "03", CHIBA)
    await play(first, "33", ONO)
    assert len(chat.posts) == 3 and "特別警報" in chat.posts[2].text and CHIBA.name in chat.posts[2].text
    await play(first, "43", ONO)
    assert len(chat.posts) == 3
    jma.publish(tsunami_warning(jma.now(), [Coast("370", "福井県", "62")]))
    await first.until(lambda: "津波注意報" in chat.text, 10)

    jma.pass_time(timedelta(minutes=5))
    await asyncio.sleep(20)
    assert len(chat.posts) == 4
    await play(first, None, CHIBA)
    assert len(chat.posts) == 5
    with first.store() as store:
        assert_nothing_leaks(store)


@virtual(at="2026-09-07T05:57+09:00")
async def test_batch_with_quiet_hours_a_request_a_fallback_and_a_mail(launch, jma, services, tmp_path):
    night, asked, broken, spare = (services.add("line") for _ in range(4))
    sites = tmp_path / "shops.csv"
    sites.write_text("店名,住所,エリア\n=A店,福井市,北\nB店,大野市,南\nC店,大阪市,西\n", "utf-8")
    quiet, play = {"from": "22:00", "until": "06:00", "below": "urgent"}, player(jma)
    async with MailServer(login=False) as server:
        mail = {"name": "mail", "sink": "email", "url": server.url, "from": USER, "to": OFFICE}
        daemon = await launch(
            mail | BATCH | {"sites": {"file": str(sites), "group": "エリア"}},
            route(night, "night", quiet=quiet, **BATCH),
            route(asked, "asked", acknowledge=True, **BATCH),
            route(broken, "broken", fallback="spare", **BATCH),
            route(spare, "spare", areas=["那覇市"], **BATCH),
        )
        await daemon.until(lambda: broken.posts and asked.posts and server.inboxes[OFFICE])
        keep_answering(broken, 503)
        await play(daemon, "03", FUKUI)
        await play(daemon, "03", ONO)
        assert ONO.name in asked.text
        await daemon.until(lambda: ONO.name in spare.text, 75)
        await daemon.until(lambda: len(server.inboxes[OFFICE]) == 3, 75)
        assert FUKUI.name not in night.text
        await daemon.until(lambda: FUKUI.name in night.text and ONO.name in night.text, 75)
    overview = server.inboxes[OFFICE][2]
    assert "3拠点中 レベル3：2" in overview["Subject"] and "南 1拠点中" in overview.get_body().get_content()
    [attachment] = overview.iter_attachments()
    rows = list(csv.reader(attachment.get_payload(decode=True).decode("utf-8-sig").splitlines()))
    assert attachment.get_filename().endswith(".csv")
    assert [row[:2] for row in rows] == [["拠点", "区分"], ["'=A店", "北"], ["B店", "南"]]
