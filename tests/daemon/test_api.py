"""The HTTP API."""

import asyncio

import aiohttp
from aiohttp import web

from consumer.demo import storm
from handlers.model import Area
from tests.support.daemon import moves, route
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain
from tests.support.web import SECOND, ask, fukui_river, message

STATE, EVENTS, STATUS = "/api/v1/state", "/api/v1/events", "/api/v1/status"


async def unavailable(_):
    return web.Response(status=503)


def table_with_two_fuchus():
    extra = (
        '"class20s":{"1320600":{"name":"府中市","enName":"Fuchu City","parent":"180011"},'
        '"3420800":{"name":"府中市","enName":"Fuchu City","parent":"180012"},'
    )
    return storm.area_table().replace(b'"class20s":{', extra.encode())


@virtual
async def test_state_is_found_by_name_or_code_and_a_mistake_is_refused(launch, jma, hook):
    jma.area_table = table_with_two_fuchus()
    daemon = await launch(route(hook))
    now = jma.now()
    drill = rain(now, "33", ONO, status="訓練")
    await daemon.committed(
        *map(jma.publish, [rain(now, "43"), rain(now, "10", CHIBA), fukui_river(now), drill])
    )

    async def areas(query):
        return {entry["area"]["name"] for entry in (await ask(daemon, f"{STATE}?{query}"))["in_force"]}

    assert await areas("") == {"福井市", "千葉市", "九頭竜川"}
    assert await areas("product=気象警報&hazard=大雨&min_severity=レベル４") == {"福井市"}
    for query in ("〒910-0005", "福井県", "福井市", "1820100", "180000", "Fukui City"):
        assert await areas(f"area={query}") == {"福井市", "九頭竜川"}
    assert await areas("area=大野市") == set()
    assert await areas("area=大野市&area=千葉県") == {"千葉市"}
    assert await areas("product=river") == {"九頭竜川"}
    assert await areas("hazard=heavy_rain&min_severity=warning") == {"福井市"}
    assert await areas("drill=true") == {"大野市"}

    answer = await ask(daemon, f"{STATE}?area=架空川")
    assert (answer["stale"], answer["stale_reasons"]) == (False, [])
    assert "架空川 is in no table" in answer["notes"][0]

    ambiguous = await ask(daemon, f"{STATE}?area=府中市", 400)
    assert ambiguous["error"] == "bad_area"
    assert "1320600" in ambiguous["message"] and "3420800" in ambiguous["message"]
    for query in ("area=nowhere", "area=", "area=9999999", "areas=福井県", "product=rain", "drill=1&drill=0"):
        assert "in_force" not in await ask(daemon, f"{STATE}?{query}", 400)
    for query in ("limit=0", "limit=1001", "limit=²", "cursor=x", f"cursor={'9' * 30}-0", "order=up"):
        assert query.partition("=")[0] in (await ask(daemon, f"{EVENTS}?{query}", 400))["message"]
    assert (await ask(daemon, "/api/v2/state", 404))["error"] == "not_found"


@virtual
async def test_state_never_looks_calm_when_keiho_does_not_know(world, launch, jma, hook):
    jma.intercept = unavailable
    daemon = await launch(route(hook), wait=False, watchdog={"unreachable_after": 20})
    await daemon.until(lambda: daemon.address)
    assert (await ask(daemon, STATE, 503))["error"] == "not_ready"
    assert not (await ask(daemon, STATUS))["ok"]

    jma.intercept = None
    await daemon.until(daemon.ready)
    await daemon.committed(jma.publish(rain(jma.now(), "03")))

    async def reasons():
        return [reason["code"] for reason in (await ask(daemon, STATE))["stale_reasons"]]

    async def jma_is_missed():
        return "jma" in await reasons()

    jma.intercept = unavailable
    await daemon.until(jma_is_missed)
    answer = await ask(daemon, STATE)
    assert answer["stale"] and len(answer["in_force"]) == 1

    await daemon.stop()
    daemon.spawn()
    await daemon.until(lambda: daemon.address)
    assert "not_ready" in await reasons()

    world.store.fail("refused")
    for path in (STATE, EVENTS, STATUS, "/board"):
        assert (await ask(daemon, path, 503))["error"] == "store_down"
    status, metrics = await daemon.get("/metrics")
    assert status == 200
    assert "\nkeiho_store_up 0.0\n" in metrics and "\nkeiho_stale 1.0\n" in metrics
    assert "keiho_route_queued_events" not in metrics


@virtual
async def test_events_are_paged_filtered_and_admit_a_gap(launch, jma, hook):
    daemon = await launch(route(hook))
    start = (await ask(daemon, STATE))["cursor"]
    towns = [Area(f"18{number}00", f"町{number}") for number in range(301, 331)]
    telegrams = [rain(jma.now() + index * SECOND, "03", town) for index, town in enumerate(towns)]
    await daemon.committed(*map(jma.publish, telegrams))
    await daemon.committed(jma.publish(rain(jma.now(), "43", CHIBA)))

    async def pages(query, cursor=None):
        found = []
        while not found or found[-1]["more"]:
            found.append(await ask(daemon, f"{EVENTS}?{query}" + (f"&cursor={cursor}" if cursor else "")))
            cursor = found[-1]["cursor"]
        return found

    def areas(found):
        return [code for page in found for _, code, _ in moves(page["events"])]

    forwards = await pages("limit=13", start)
    assert [len(page["events"]) for page in forwards] == [13, 13, 5]
    assert areas(forwards) == [*(town.code for town in towns), CHIBA.code]
    assert areas(await pages("limit=27&order=newest&type=keiho.change")) == areas(forwards)[::-1]
    assert areas(await pages("area=千葉県", start)) == areas(await pages("min_severity=urgent", start))
    assert areas(await pages("area=千葉県", start)) == [CHIBA.code]
    assert not any(page["gap"] for page in (*forwards, *await pages("", "0")))
    end = forwards[-1]["cursor"]
    assert await pages("", end) == [{"cursor": end, "more": False, "gap": False, "events": []}]

    with daemon.store() as store:
        store.xtrim("keiho:events", maxlen=2, approximate=False)
    for cursor in (start, "0"):
        (page,) = await pages("", cursor)
        assert page["gap"] and len(page["events"]) == 2
    (future,) = await pages("", "99999999999999-0")
    assert future["gap"] and len(areas(await pages("", future["cursor"]))) == 2


@virtual
async def test_a_replica_that_does_not_lead_answers_the_same(launch, jma, hook):
    leader, replica = await launch(route(hook)), await launch(route(hook))
    assert [(await ask(daemon, STATUS))["leader"] for daemon in (leader, replica)] == [True, False]
    assert (await ask(replica, STATE))["in_force"] == []

    async with aiohttp.ClientSession() as session, session.get(f"{replica.address}/api/v1/stream") as stream:
        await leader.committed(jma.publish(rain(jma.now(), "33")))
        heard = await message(stream)
        assert moves([heard["data"]]) == [("issued", FUKUI.code, "33")]
        state = await ask(replica, STATE)
        assert state["in_force"] == (await ask(leader, STATE))["in_force"] != []
        assert (state["cursor"], state["stale"]) == (heard["id"], False)
        assert (await ask(replica, "/board"))["picture"]["alarms"][0]["chip"][
            "text"
        ] == "レベル５大雨特別警報"
        assert (await ask(replica, STATUS))["replicas"] == 2
        await asyncio.wait_for(replica.stop(), 5)  # An open stream must not keep it from stopping.
