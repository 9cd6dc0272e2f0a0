"""A second receiver gets the warnings of a route that fails."""

import itertools
import signal
from datetime import timedelta

from handlers.model import JST, Area
from tests.support.daemon import checks, events, moves, route
from tests.support.stores import assert_nothing_leaks, hang, heard, heard_once, last_word, queued, refuse
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain

NAHA = Area("4720100", "那覇市")
ELSEWHERE = {"areas": ["千葉県"], "health": False}


def everything(_):
    return True


@virtual
async def test_fallback_gets_a_failing_routes_warnings_until_a_snapshot_closes_the_spell(
    launch, jma, services
):
    hooks = [services.add("webhook") for _ in range(7)]
    first, second, third, hanging, twin, alike, last = hooks
    chat, now = services.add("line"), jma.now().astimezone(JST)
    night = {"from": f"{now - timedelta(hours=1):%H:%M}", "until": f"{now + timedelta(hours=1):%H:%M}"}
    fukui = {"areas": [{"area": "福井県", "label": "本店"}], "min_severity": "advisory", "health": False}
    dead, spare = refuse(services.add("webhook"), everything, 503), services.add("webhook")
    jma.publish(rain(jma.now() - timedelta(hours=1), "33", NAHA))
    reports = [{"at": f"{now + timedelta(seconds=50):%H:%M:%S}"}]
    daemon = await launch(
        route(dead, "dead", areas=[NAHA.code], reports=reports, fallback="spare", health=False),
        route(spare, "spare", products=["tsunami"], health=False),
        route(first, "first", fallback="second", **fukui),
        route(second, "second", fallback="third", **ELSEWHERE),
        route(third, "third", products=["tsunami"], health=False),
        route(hanging, "hanging", fallback="chat", **fukui),
        route(chat, "chat", language="en", quiet=night | {"below": "emergency"}, **ELSEWHERE),
        route(twin, "twin", fallback="alike", **fukui),
        route(alike, "alike", health=False),
        route(last, "last", products=["tsunami"]),
        delivery={"timeout": 100},
    )
    times = (jma.now() + timedelta(seconds=n) for n in itertools.count())

    async def play(*moves):
        for code, area in moves:
            await queued(daemon, [jma.publish(rain(next(times), code, area))])

    await daemon.until(lambda: all(hook.posts for hook in hooks))
    for hook in first, hanging, twin:
        refuse(hook, everything, 503)
    await play(("10", ONO), ("03", FUKUI), ("43", FUKUI), ("03", CHIBA))
    await daemon.until(lambda: len(hanging.requests) > 2 and heard(second) == ["03"])
    assert checks(last) == [] and not chat.posts

    await daemon.until(lambda: heard(second) == ["03", "03", "43"] and "Level 4" in chat.text, timeout=65)
    assert [event["data"].get("fallback") for event in events(second)[1:]] == [{"route": "first"}] * 2
    assert (
        checks(second) == [("route:first", False)]
        and "HTTP 503" in events(second, "health")[0]["data"]["message"]
    )
    assert "could not be delivered to route hanging" in chat.text and "本店" in chat.text

    # A warning that stands only in a snapshot or a report gets there too.
    await daemon.until(lambda: spare.text.count("レベル５大雨特別警報") >= 2)
    assert {"report" in event["data"] for event in events(spare, "snapshot")[1:]} == {True, False}

    # The spell outlasts a crash, and later news waits for no attempt of the first route.
    await daemon.until(lambda: not daemon.store().exists("keiho:outbox:second", "keiho:outbox:chat"))
    await daemon.stop(signal.SIGKILL)
    hanging.script.append(hang)
    await daemon.start()
    await daemon.until(lambda: not hanging.script)
    await play(("33", FUKUI))
    await daemon.until(lambda: "Level 5" in chat.text)
    await daemon.until(lambda: heard(second) == ["03", "03", "43", "33"])

    # Fallbacks do not chain.
    refuse(second, everything, 503)
    await play(("03", FUKUI), ("43", CHIBA))
    await daemon.until(lambda: "Route second: HTTP 503" in daemon.log)
    await daemon.until(lambda: heard(third), timeout=65)
    assert moves(events(third)) == [("upgraded", CHIBA.code, "43")]

    await daemon.stop()
    for hook in first, second, hanging, twin:
        del hook.answer
    await daemon.start()
    await daemon.until(lambda: "this is the last that comes here" in chat.text and last_word(second))
    await daemon.until(lambda: events(second, "snapshot")[-1]["data"].get("fallback"))
    closing = events(second, "snapshot")[-1]["data"]
    assert closing["fallback"] == {"route": "first", "closing": True}
    assert {entry["area"]["code"] for entry in closing["in_force"]} == {FUKUI.code, ONO.code, CHIBA.code}
    await daemon.until(lambda: heard_once(first) == ["10", "03", "43", "33", "03"])
    assert [e["id"] for e in events(first)[1:]] == [
        e["id"] for e in events(second) if "fallback" in e["data"]
    ]
    assert heard(alike) == ["03", "43", "03", "33", "03", "43"] and ("route:twin", False) in checks(alike)

    await play((None, FUKUI))
    await daemon.until(lambda: heard(first)[-1] is None)
    with daemon.store() as store:
        await daemon.until(lambda: not store.exists("keiho:outbox:first", "keiho:outbox:second"))
        assert None not in heard(second) and not store.exists("keiho:dead")
        await daemon.stop(signal.SIGKILL)
        assert_nothing_leaks(store)
