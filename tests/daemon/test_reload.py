"""Reloads of a file that is being written."""

import yaml

from tests.support.daemon import events, moves, route
from tests.support.virtual import virtual
from tests.support.weather import FUKUI, rain, summary


@virtual
async def test_sighup_on_an_empty_or_half_written_file_leaves_the_old_routes(launch, jma, services):
    first, last, added = (services.add("webhook") for _ in range(3))
    jma.publish(summary(jma.now(), "03"))
    daemon = await launch(route(first, "first"), route(last, "last"))
    file = daemon.replica.config
    whole = yaml.safe_dump(yaml.safe_load(file.read_text()))

    async def reload(text, answer):
        before = daemon.log.count(answer)
        file.write_text(text)
        daemon.replica.hang_up()
        await daemon.until(lambda: daemon.log.count(answer) > before)

    await reload(whole, "Reloaded")
    within_the_first_url = whole.index(first.url) + len(first.url) - 5
    after_the_first_name = whole.index("name: first\n") + 12
    for cut in (0, whole.index("routes:") + 8, within_the_first_url, after_the_first_name):
        await reload(whole[:cut], "Not reloaded")
    await daemon.committed(jma.publish(rain(jma.now(), "43")))
    assert moves(events(first)) == moves(events(last)) == [("upgraded", FUKUI.code, "43")]
    assert daemon.log.count("Reloaded") == 1

    # The writer finishes, and sends no second signal.
    routes = [route(first, "first"), route(last, "last"), route(added, "added")]
    file.write_text(yaml.safe_dump(yaml.safe_load(whole) | {"routes": routes}))
    await added.wait_for(1)
    assert len(events(last, "snapshot")) == 1

    await reload(whole[: whole.index("routes:")] + "routes: []\n", "Reloaded 0 routes")
