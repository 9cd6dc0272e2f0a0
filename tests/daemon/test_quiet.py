"""Quiet hours hold lesser news for people, and drop none of it."""

import itertools
import signal
from datetime import timedelta

from consumer.demo.builder.tsunami import Coast, tsunami_warning
from handlers.model import Area
from tests.support.daemon import checks, route
from tests.support.stores import assert_nothing_leaks, keep_answering, queued
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain

NAHA = Area("4720100", "那覇市")
NIGHT = {"quiet": {"from": "22:00", "until": "06:00"}, "min_severity": "notice"}


@virtual(at="2026-09-07T05:00+09:00")
async def test_lesser_news_waits_for_the_morning_or_for_news_that_passes(launch, jma, services):
    sleeper, woken, coast, reloaded, flaky = (services.add("line") for _ in range(5))
    ops, broken = services.add("webhook"), services.add("webhook")
    routes = [
        route(sleeper, "sleeper", areas=["千葉県", "那覇市"], products=["warning"], **NIGHT),
        route(woken, "woken", areas=["福井県"], products=["warning"], health=False, **NIGHT),
        route(coast, "coast", products=["tsunami"], health=False, **NIGHT),
        route(flaky, "flaky", areas=["千葉県"], products=["warning"], health=False, **NIGHT),
        {
            "name": "terminal",
            "areas": ["千葉県", "那覇市"],
            "products": ["warning"],
            "health": False,
            **NIGHT,
        },
        route(ops, "ops"),
        route(broken, "broken", products=["tsunami"], min_severity="notice", health=False),
    ]
    changing = route(reloaded, "reloaded", areas=["千葉県"], products=["warning"], health=False, **NIGHT)
    settings = {
        "delivery": {"max_queue": 3, "retry_for": 600},
        "watchdog": {"route_after": 3, "stale_after": 9999, "summary_after": 9999},
    }
    first = await launch(*routes, changing, **settings)
    times = (jma.now() + timedelta(seconds=n) for n in itertools.count())

    async def play(daemon, *moves):
        for code, area in moves:
            await queued(daemon, [jma.publish(rain(next(times), code, area))])

    await play(first, ("10", ONO), (None, ONO), ("10", ONO), ("10", CHIBA), ("10", NAHA), (None, NAHA))
    await play(first, ("10", NAHA), ("03", FUKUI), (None, ONO))
    await first.until(lambda: woken.posts)
    assert FUKUI.name in woken.posts[0].text and ONO.name in woken.posts[0].text

    # A tsunami's least grade passes, and a health event does so alone.
    keep_answering(broken, 503)
    jma.publish(tsunami_warning(next(times), [Coast("370", "福井県", "71")]))
    await first.until(lambda: "津波予報" in coast.text and sleeper.posts)
    broken.script.clear()
    await first.until(lambda: len(sleeper.posts) == 2)
    assert sleeper.text.count("keiho ") >= 2 and CHIBA.name not in sleeper.text

    first.reload(routes=[*routes, {key: value for key, value in changing.items() if key != "quiet"}])
    await first.until(lambda: CHIBA.name in reloaded.text)
    await first.stop(signal.SIGKILL)
    assert first.output == ""
    await first.start()
    second = await launch(*first.settings["routes"], **settings)
    assert len(woken.posts) == 1 and len(sleeper.posts) == 2 and not flaky.requests

    flaky.script.extend([flaky.throttled(0)])
    jma.pass_time(timedelta(hours=1))
    await first.until(lambda: len(woken.posts) == 2 and CHIBA.name in flaky.text)
    await first.committed()
    assert (
        len(sleeper.posts) == 3 and CHIBA.name in sleeper.posts[2].text and NAHA.name in sleeper.posts[2].text
    )
    assert "解除" in woken.posts[1].text
    printed = first.output + second.output
    assert printed.count("出典") == 1 and NAHA.name in printed
    assert checks(ops) == [("route:broken", False), ("route:broken", True)]
    with first.store() as store:
        assert_nothing_leaks(store)
        assert not store.exists("keiho:dead", "keiho:held")
