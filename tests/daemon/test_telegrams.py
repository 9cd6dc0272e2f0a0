"""A telegram's way from the feed to the routes."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta

from aiohttp import web

from consumer.demo import storm
from tests.support.daemon import checks, events, moves, route
from tests.support.stores import play_to_everyone
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, rain, redated

SECOND = timedelta(seconds=1)


@virtual
async def test_real_fukui_telegrams_reach_webhook_slack_and_pubsub_once(launch, jma, services, shared):
    paths = sorted((shared / "telegrams" / "live").glob("*VPWW55_fukui*"))
    telegrams = [redated(path, jma.now() + index * SECOND) for index, path in enumerate(paths)]
    delivered, slack = await play_to_everyone(launch, jma, services, telegrams)
    assert [Counter(action for action, _, _ in moves([event])) for event in delivered] == [
        {"in_force": 8, "upgraded": 1},
        {"downgraded": 3, "upgraded": 1, "issued": 2},
        {"lifted": 11},
    ]
    assert "レベル５大雨特別警報" in slack.posts[1].notification and "解除" in slack.posts[3].notification


@virtual
async def test_bad_telegrams_give_one_line_each_and_stop_nothing(launch, jma, hook, tmp_path):
    daemon = await launch(route(hook), data_dir=str(tmp_path))
    good = rain(jma.now(), "03")
    garbled = good.data.replace(b"<Control>", b"<Control><", 1)
    bad = jma.publish(replace(good, data=garbled))
    page = jma.publish(replace(good, code="VPWW56", data=b"<!DOCTYPE html><html>Sorry</html>"))
    unknown = jma.publish(replace(good, code="VZZZ99"))
    await daemon.committed(bad, jma.publish(rain(jma.now() + SECOND, "43")))
    assert moves(events(hook)) == [("issued", FUKUI.code, "43")]
    lines = [line for line in daemon.log.splitlines() if "Check " not in line]
    for word, cause in ((bad, "was set aside"), (page, "an HTML page"), ("VZZZ99", "Skipping")):
        (line,) = (line for line in lines if word in line)
        assert cause in line
    assert jma.requests[unknown] == 0
    assert (tmp_path / "unreadable" / bad).read_bytes() == garbled
    await daemon.until(lambda: ("telegram:VPWW55", False) in checks(hook))


@virtual
async def test_drill_reaches_only_routes_that_ask_for_drills(launch, jma, services):
    ordinary, practising = services.add("webhook"), services.add("webhook")
    daemon = await launch(route(ordinary, "ordinary"), route(practising, "practising", drills=True))
    await daemon.committed(jma.publish(rain(jma.now(), "33", status="訓練")))
    await daemon.committed(jma.publish(rain(jma.now() + SECOND, "03")))
    assert moves(events(ordinary)) == [("issued", FUKUI.code, "03")]
    assert [event["data"]["telegram"]["drill"] for event in events(practising)] == [True, False]
    with daemon.store() as store:
        assert store.xlen("keiho-drill:events") == 1


@virtual
async def test_failed_download_stays_pending_after_it_leaves_the_feed_and_a_restart(launch, jma, hook):
    daemon = await launch(route(hook))
    broken = {jma.publish(rain(jma.now(), "43", CHIBA), long=False)}

    async def fail(request):
        return web.Response(status=503) if request.match_info["name"] in broken else None

    jma.intercept = fail
    (name,) = broken
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    await daemon.until(lambda: jma.requests[name] > 1)
    jma.withdraw(name, long=False)
    await daemon.stop()
    await daemon.start()
    broken.clear()
    await daemon.committed(name)
    assert moves(events(hook)) == [("issued", FUKUI.code, "03"), ("issued", CHIBA.code, "43")]


@virtual
async def test_series_is_committed_oldest_first_though_the_oldest_comes_last(launch, jma, hook):
    daemon = await launch(route(hook))
    names = [jma.publish(rain(jma.now() + i * SECOND, code)) for i, code in enumerate(["03", "33", None])]

    async def delay_the_first(request):
        if request.match_info["name"] == names[0]:
            await daemon.until(lambda: jma.requests[names[2]])

    jma.intercept = delay_the_first
    await daemon.committed(*names)
    assert [action for action, _, _ in moves(events(hook))] == ["issued", "upgraded", "lifted"]


@virtual
async def test_polls_are_conditional_compressed_and_say_who_asks(launch, jma, hook):
    seen = []

    async def note(request):
        if request.match_info["name"] == "extra.xml":
            seen.append(request.headers)

    jma.intercept = note
    daemon = await launch(route(hook))
    await daemon.until(lambda: len(seen) > 1)
    assert seen[1]["If-None-Match"].startswith('W/"') and "gzip" in seen[1]["Accept-Encoding"]
    assert seen[1]["User-Agent"].startswith("keiho/")


@virtual
async def test_routes_filter_by_area_product_hazard_and_severity(launch, jma, services):
    jma.area_table = storm.area_table()
    filters = {
        "name": ({"areas": ["福井市"]}, [FUKUI.code]),
        "code": ({"areas": ["120000"]}, [CHIBA.code]),
        "severity": ({"min_severity": "urgent"}, [CHIBA.code]),
        "product": ({"products": ["river"]}, []),
        "hazard": ({"hazards": ["wind"]}, []),
    }
    hooks = {name: services.add("webhook") for name in filters}
    daemon = await launch(*(route(hooks[name], name, **keys) for name, (keys, _) in filters.items()))
    await daemon.committed(jma.publish(rain(jma.now(), "03")), jma.publish(rain(jma.now(), "43", CHIBA)))
    for name, (_, expected) in filters.items():
        assert [area for _, area, _ in moves(events(hooks[name]))] == expected, name
