"""An outside store in trouble."""

from tests.support.daemon import checks, route
from tests.support.stores import (
    Storm,
    heard,
    keep_answering,
    queued,
    seen,
)
from tests.support.virtual import virtual


@virtual
async def test_store_at_maxmemory_marks_nothing_seen_but_drains_its_queues(launch, jma, services):
    late, told = services.add("webhook"), services.add("webhook")
    daemon, storm = await launch(route(late, "late"), route(told, "told")), Storm(jma)
    await daemon.committed()
    keep_answering(late, 503)
    await queued(daemon, storm("03"))
    with daemon.store() as store:
        store.config_set("maxmemory", 1)
        names = storm("43", None)
        await daemon.until(lambda: checks(told) == [("store", False)])
        late.script.clear()
        await daemon.until(lambda: not store.exists("keiho:busy"))
        assert heard(late) == heard(told) == ["03"] and seen(store).isdisjoint(names)
        assert (await daemon.get("/readyz"))[0] == 503
        store.config_set("maxmemory", 0)
    await daemon.until(lambda: checks(told) == [("store", False), ("store", True)])
    await daemon.committed(*names)
    assert heard(late) == heard(told) == ["03", "43", None]
