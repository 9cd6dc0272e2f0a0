"""ntfy locks out an address that fails to log in more than once a minute."""

import asyncio
from itertools import pairwise

from consumer.areas.table import AreaTable
from consumer.delivery.trial import send_trials
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from consumer.routing.router import Router
from consumer.settings.model import Settings
from tests.simulation.world import simulated
from tests.support.sinks import route_to
from tests.support.storms import FUKUI


def routes(receiver, *tokens):
    keys = {**receiver.route, "areas": ["福井市"], "health": False}
    return [{**keys, "name": f"phone{number}", "token": token} for number, token in enumerate(tokens)]


def rain(world):
    world.issue(warning_telegram("VPWW55", world.now(), {FUKUI: [Issued("43")]}))


def note_failed_logins(world, receiver):
    times, usual = [], receiver.service.unauthorized
    receiver.service.unauthorized = lambda: times.append(world.time) or usual()
    return times


@simulated
async def test_routes_with_a_wrong_token_share_one_try_in_70_seconds_and_hold_up_no_other(world):
    ntfy, hook = await world.receiver("ntfy"), await world.receiver("webhook")
    failed = note_failed_logins(world, ntfy)
    good, *wrong = routes(ntfy, ntfy.service.token, *["tk_wrong"] * 8)
    wrong[-1]["fallback"] = "backup"
    await world.start(routes=[good, *wrong, {"name": "backup", "areas": ["稚内市"], **hook.route}])
    assert 1 <= len(failed) <= 5, "only those that were on their way together"
    del failed[:-1]
    rain(world)
    await world.until(lambda: "レベル４" in ntfy.texts[-1], 2)
    await asyncio.sleep(240)
    assert len(failed) >= 3 and min(b - a for a, b in pairwise(failed)) >= 70
    assert "レベル４" in "".join(hook.texts)

    ntfy.service.token = "tk_wrong"
    await world.until(lambda: sum("レベル４" in text for text in ntfy.texts) == 9, 135)


@simulated
async def test_several_wrong_tokens_share_the_allowance_and_a_mended_one_is_tried_at_once(world):
    ntfy = await world.receiver("ntfy")
    failed = note_failed_logins(world, ntfy)
    daemon = await world.start(routes=routes(ntfy, "tk_a", "tk_b", "tk_c"), jma={"poll_interval": 30})
    await asyncio.sleep(300)
    assert len(failed) == 6
    daemon.reload(routes=routes(ntfy, ntfy.service.token, "tk_b", "tk_c"))
    await world.until(lambda: ntfy.heard, 35)


async def test_a_trial_of_many_routes_with_a_wrong_token_does_not_wait(bench, tmp_path):
    ntfy = bench.services.add("ntfy")
    wrong = [route_to(ntfy, name=f"phone{number}", token="tk_wrong") for number in range(80)]
    every = (*wrong, route_to(ntfy, name="good"))
    failures = await send_trials(
        Settings(data_dir=tmp_path, routes=every), Router(every, AreaTable.builtin())
    )
    assert failures.pop("good") is None and len(ntfy.faults) <= 5
    assert all(failure.startswith("HTTP 401") for failure in failures.values())
