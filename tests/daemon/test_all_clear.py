"""What people are told when the daemon's picture is whole, and when it is not."""

import asyncio
from datetime import timedelta

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area
from tests.support.daemon import route
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, rain, summary
from tests.support.web import SECOND, ask

NAHA = Area("4720100", "那覇市")
ALL_CLEAR = "ほかに確認されていません"


@virtual
async def test_an_all_clear_waits_for_a_telegram_that_could_not_be_had(launch, jma, services):
    slack, now = services.add("slack"), jma.now()
    jma.publish(rain(now - 9 * SECOND, "33"))
    jma.publish(rain(now - 9 * SECOND, "03", CHIBA))
    rules = {"mention": {"emergency": "@channel"}, "note": {"urgent": "全員2階へ"}}
    daemon = await launch(route(slack, areas=["1820100", "1210000"], **rules))
    await daemon.committed()
    first_line = slack.posts[0].request.json["text"]
    assert "レベル５大雨特別警報" in first_line and "<!channel>" in first_line and "全員2階へ" in slack.text

    jma.spoil("*VPWW56*", "503")
    owed = jma.publish(warning_telegram("VPWW56", now, {FUKUI: [Issued("49")]}))
    await daemon.until(lambda: jma.requests[owed] > 1)
    await daemon.committed(jma.publish(rain(now, None)))
    assert "ほかの警報の有無は分かりません" in slack.text and ALL_CLEAR not in slack.text
    assert not (await ask(daemon, "/board"))["whole"]

    jma.mend()
    await daemon.committed(owed)
    await daemon.committed(jma.publish(rain(now, None, CHIBA)))
    assert ALL_CLEAR in slack.text


@virtual
async def test_an_all_clear_waits_for_what_is_listed_with_it_but_not_for_ever(launch, jma, services):
    slack, now, answering = services.add("slack"), jma.now(), asyncio.Event()

    async def slow(request):
        if "VPWW56" in request.path:
            await answering.wait()

    def lift(area, landslide):
        jma.publish(warning_telegram("VPWW56", jma.now(), {area: landslide}))
        jma.publish(rain(jma.now(), None, area))

    for area in (FUKUI, CHIBA, NAHA):
        jma.publish(rain(now - 9 * SECOND, "03", area))
    areas = [area.code for area in (FUKUI, CHIBA, NAHA)]
    daemon = await launch(route(slack, areas=areas), watchdog={"stale_after": 9999, "summary_after": 9999})
    await daemon.committed()
    jma.intercept = slow
    lift(FUKUI, [Issued("49")])
    await daemon.until(lambda: "解除" in slack.text)
    assert ALL_CLEAR not in slack.text
    answering.set()
    await daemon.until(lambda: "土砂災害" in slack.text)
    lift(CHIBA, [])
    await daemon.until(lambda: ALL_CLEAR in slack.text)

    # The summaries have long since told what this one held.
    jma.spoil("*VPWW58*", "404")
    lost = jma.publish(warning_telegram("VPWW58", now - timedelta(hours=2), {FUKUI: []}))
    await daemon.until(lambda: jma.requests[lost] > 1)
    await daemon.committed(jma.publish(rain(jma.now(), None, NAHA)))
    assert slack.text.count(ALL_CLEAR) == 2


@virtual
async def test_chat_the_page_and_status_all_name_what_is_unconfirmed(launch, jma, services):
    slack = services.add("slack")
    old = jma.publish(tsunami_warning(jma.now(), [Coast("210", "岩手県", "52")]))
    daemon = await launch(route(slack, areas=["岩手県"]))
    await daemon.committed()
    await daemon.stop()
    jma.withdraw(old)
    jma.pass_time(timedelta(days=8))
    jma.publish(summary(jma.now(), "03"))
    await daemon.start()
    await daemon.committed()
    assert "大津波警報（未確認）" in slack.posts[-1].request.json["text"]
    picture = (await ask(daemon, "/board"))["picture"]
    chips = picture["alarms"][0]["chip"], *picture["sites"][0]["in_force"]
    assert [chip["text"] for chip in chips] == ["大津波警報（未確認）"] * 2
    assert "unconfirmed" in (await daemon.command("status")).stdout
