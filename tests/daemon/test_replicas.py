"""Replicas that share a store."""

import asyncio

from tests.support.daemon import checks, route
from tests.support.stores import Storm, hang, heard, queued
from tests.support.virtual import virtual


@virtual
async def test_paused_poller_that_wakes_writes_and_sends_nothing_stale(launch, jma, hook):
    settings = {"delivery": {"timeout": 5}, "watchdog": {"unreachable_after": 5, "route_after": 5}}
    sleeper, storm = await launch(route(hook), **settings), Storm(jma)
    await sleeper.committed()
    # It falls asleep with one request under way, one event queued behind it and one telegram on its way.
    hook.script.append(hang)
    await queued(sleeper, storm("03", "43"))
    await sleeper.until(lambda: not hook.script)
    (downloading,) = storm("33")

    pauses = []

    async def pause_it(request):
        if request.match_info["name"] == downloading and jma.requests[downloading] == 1:
            pauses.append(asyncio.create_task(sleeper.replica.pause(30)))

    jma.intercept = pause_it
    await sleeper.until(lambda: jma.requests[downloading])
    heir = await launch(route(hook), **settings)
    await heir.committed(downloading, *storm(None))
    with heir.store() as store:
        written = "keiho:version", "keiho:lease", "keiho:events", "keiho:state", "keiho:trouble", "keiho:dead"
        before, requests = list(map(store.dump, written)), len(hook.requests)
        assert not pauses[0].done()
        await pauses[0]
        await heir.until(lambda: store.zcard("keiho:replicas") == 2)
        beats = int(store.hget("keiho:meta", "beats"))
        await heir.until(lambda: int(store.hget("keiho:meta", "beats")) > beats + 1)
        assert list(map(store.dump, written)) == before and len(hook.requests) == requests
        assert store.hget("keiho:meta", "ready") == store.get("keiho:lease")

    await heir.stop()
    await sleeper.committed(*storm("03"))
    assert heard(hook) == ["03", "43", "33", None, "03"] and checks(hook) == []
