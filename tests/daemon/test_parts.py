"""Events that are too large for their receiver."""

import signal
from datetime import timedelta

from aiohttp import web

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area
from keiho import decode
from tests.support.daemon import checks, events, moves, route
from tests.support.stores import assert_nothing_leaks, hang, queued, refuse
from tests.support.virtual import virtual
from tests.support.weather import rain

TOWNS = [Area(f"202{number:02}00", f"町{number}") for number in range(2, 37)]
LIMIT = 3000


def everywhere(at, code, towns=TOWNS):
    return warning_telegram("VPWW55", at, {town: [Issued(code)] for town in towns})


def over(limit):
    return lambda request: len(request.body) > limit


def changes(receiver):
    return [change for event in events(receiver) for change in event["data"]["changes"]]


def assembled(receiver):
    """The last snapshot, from its parts."""
    parts = [event["data"] for event in events(receiver, "snapshot.part")]
    parts = [part for part in parts if part["snapshot"] == parts[-1]["snapshot"]]
    assert [(part["part"], part["parts"]) for part in parts] == [
        (n + 1, len(parts)) for n in range(len(parts))
    ]
    return [entry for part in parts for entry in part["in_force"]]


@virtual
async def test_too_large_an_event_goes_in_parts_and_nothing_is_missing(launch, jma, services):
    roomy, strict, told, shrinking, closed = (services.add("webhook") for _ in range(5))
    refuse(strict, over(LIMIT), 413)
    # Its limit falls once it has taken a part of the snapshot.
    refuse(shrinking, lambda request: over(1500 if shrinking.posts else LIMIT)(request), 413)
    refuse(closed, over(0), 413)
    jma.publish(everywhere(jma.now() - timedelta(hours=1), "03"))
    daemon = await launch(
        *(
            route(hook, name)
            for name, hook in {"roomy": roomy, "strict": strict, "shrinking": shrinking}.items()
        ),
        route(told, "told", max_bytes="3kB"),
        route(closed, "closed"),
    )
    await daemon.until(lambda: roomy.posts)
    await queued(daemon, [jma.publish(everywhere(jma.now(), "43"))])
    await queued(daemon, [jma.publish(tsunami_warning(jma.now(), [Coast("370", "福井県", "52", height=10)]))])
    for hook in roomy, strict, told, shrinking:
        await daemon.until(lambda hook=hook: "大津波警報" in hook.text)

    (whole,) = events(roomy, "snapshot")
    assert len(whole["data"]["in_force"]) == len(TOWNS) and len(roomy.requests) == len(roomy.posts)
    for hook in strict, told, shrinking:
        assert assembled(hook) == whole["data"]["in_force"] and not events(hook, "snapshot")
        assert changes(hook) == changes(roomy) and len(events(hook)) > len(events(roomy))
        ids = [decode(post.request.body).id for post in hook.posts]
        assert len(set(ids)) == len(ids) and hook.faults == []
    assert max(len(request.body) for request in told.requests) <= 3000

    del closed.answer
    await daemon.committed()
    assert events(closed, "snapshot") == [whole] and events(closed) == events(roomy)


@virtual
async def test_a_receiver_that_keeps_hanging_up_on_a_large_event_gets_parts(launch, jma, services):
    curt, shaky = services.add("webhook"), services.add("webhook")

    async def reset(request):
        request.transport.abort()
        return web.Response()

    async def reset_if_large(request):
        return await reset(request) if request.content_length > 100_000 else curt.answer(curt.requests[-1])

    curt.script.extend([reset_if_large] * 100)
    shaky.script.extend([reset] * 2)
    towns = [Area(town.code, town.name * 1000) for town in TOWNS]
    jma.publish(everywhere(jma.now() - timedelta(hours=1), "03", towns))
    daemon = await launch(route(curt, "curt"), route(shaky, "shaky"))
    await daemon.until(lambda: curt.posts and shaky.posts)
    await daemon.committed()
    (whole,) = events(shaky, "snapshot")
    assert assembled(curt) == whole["data"]["in_force"]


@virtual
async def test_crash_between_parts_repeats_one_and_a_huge_change_holds_back_no_other(launch, jma, services):
    crashing, steady, picky = (services.add("webhook") for _ in range(3))
    routes = route(crashing, "crashing", max_bytes=LIMIT), route(steady, "steady", max_bytes=LIMIT)
    daemon = await launch(*routes, route(refuse(picky, over(LIMIT), 413), "picky"))
    await daemon.committed()
    crashing.script.extend([None, None, hang])
    jma.publish(everywhere(jma.now(), "43", [Area(TOWNS[0].code, "長" * LIMIT), *TOWNS[1:]]))
    await daemon.until(lambda: not crashing.script and len(changes(steady)) == len(TOWNS))
    await daemon.until(lambda: changes(picky) and "Route picky: HTTP 413" in daemon.log)
    assert TOWNS[1].name in picky.text and "長長" not in picky.text
    await daemon.stop(signal.SIGKILL)
    del picky.answer
    await daemon.start()
    await daemon.committed(jma.publish(rain(jma.now(), "33")))

    unique = list({event["id"]: event for event in events(steady)}.values())
    assert events(crashing) == unique and len(crashing.requests) == len(crashing.posts) + 1
    assert sorted(set(moves(events(picky)))) == sorted(moves(unique)) and checks(steady) == []
    with daemon.store() as store:
        assert_nothing_leaks(store)
        assert not store.exists("keiho:dead", "keiho:progress")


@virtual
async def test_parts_that_were_made_smaller_midway_keep_their_ids_after_a_crash(launch, jma, hook):
    daemon = await launch(route(hook, max_bytes=LIMIT))
    await daemon.committed()

    async def too_large(request):
        return web.Response(status=413)

    hook.script.extend([None, too_large, hang])
    jma.publish(everywhere(jma.now(), "43"))
    await daemon.until(lambda: not hook.script)
    under_way = hook.requests[-1].json["id"]
    await daemon.stop(signal.SIGKILL)
    await daemon.start()
    await daemon.committed()
    assert events(hook)[1]["id"] == under_way and len(changes(hook)) == len(TOWNS)
