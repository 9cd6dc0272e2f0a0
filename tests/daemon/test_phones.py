"""Pushover's receipt, ntfy's button, and telephone calls."""

import asyncio
import re
import signal
import time
from datetime import timedelta
from itertools import count

import pytest
from aiohttp import web

from handlers.model import Area
from tests.support.daemon import checks, events, route
from tests.support.phones import NUMBER, OTHER_NUMBER
from tests.support.virtual import virtual
from tests.support.weather import FUKUI, ONO, rain

TARGET = {"changes": False, "health": False}
QUIET = {"watchdog": {"stale_after": 99999, "summary_after": 99999}, "jma": {"poll_interval": 5}}
SABAE, KATSUYAMA = Area("1820700", "鯖江市"), Area("1820600", "勝山市")


def ladder(*steps):
    return {"escalate": [{"after": after, "to": to} for after, to in steps]}


def told(receiver):
    return [(e["data"]["state"], e["data"]["by"]) for e in events(receiver, "acknowledgement")]


def weather(jma):
    times = count()
    return lambda code, area=FUKUI, **keys: jma.publish(
        rain(jma.now() + timedelta(seconds=next(times)), code, area, **keys)
    )


def asked(phone):
    return [post for post in phone.posts if re.search(rb'"actions"|priority=2', post.request.body)]


def answer(phone):
    if phone.sink == "ntfy":
        phone.press(asked(phone)[-1])
    else:
        phone.ringing[-1].acknowledged = True


@pytest.mark.parametrize("sink", ["ntfy", "pushover"])
@virtual
async def test_an_answer_is_read_before_a_step_even_after_a_kill(launch, jma, services, hook, sink):
    phone, publish = services.add(sink), weather(jma)
    steps = ladder((1, "office"), (23, "office"))
    daemon = await launch(route(phone, "night", acknowledge=steps), route(hook, "office", **TARGET))
    for number, area in enumerate((FUKUI, ONO)):
        hook.posts.clear()
        publish("03", area)
        await daemon.until(lambda: told(hook))
        await asyncio.sleep(asked(phone)[number].request.at + 22.5 - time.monotonic())
        assert sum(time.monotonic() - request.at < 17 for request in phone.requests) >= 3
        if number:
            await daemon.stop(signal.SIGKILL)
        answer(phone)
        if number:
            await daemon.start()
        await daemon.until(lambda: told(hook)[1:])
        assert told(hook)[1] == ("acknowledged", "night" if sink == "ntfy" else "night (iphone)")
    await asyncio.sleep(8)
    readings = len(phone.requests)
    await asyncio.sleep(12)
    assert len(phone.requests) == readings and not phone.faults


@pytest.mark.parametrize("sink", ["ntfy", "pushover"])
@virtual
async def test_answers_that_cannot_be_read_escalate_and_are_not_lost(launch, jma, services, hook, ops, sink):
    phone = services.add(sink)
    daemon = await launch(
        route(phone, "night", acknowledge=ladder((20, "office")), health=False),
        route(hook, "office", **TARGET),
        route(ops),
    )
    await daemon.committed(weather(jma)("03"))

    async def portal(request):
        return web.Response(text="<html>Sign in to this network</html>")

    phone.script += [portal] * 100
    answer(phone)
    await daemon.until(lambda: told(hook) and checks(ops))
    assert (told(hook), checks(ops)) == ([("escalated", "")], [("answers", False)])
    assert '"stale":false' in (await daemon.get("/api/v1/state"))[1]
    phone.script.clear()
    await daemon.until(lambda: told(hook)[1:] and checks(ops)[1:])
    assert (told(hook)[1][0], checks(ops)[1]) == ("acknowledged", ("answers", True))


@virtual
async def test_pushover_rings_once_for_a_long_message_and_stops_when_another_answers(launch, jma, services):
    night, director = services.add("ntfy"), services.add("pushover")
    daemon = await launch(
        route(night, "night", acknowledge=ladder((1, "director")), areas=["福井市"]),
        route(director, "director", **TARGET, mention={"warning": "起きて" * 310}),
    )
    weather(jma)("03")
    await daemon.until(lambda: director.ringing)
    await daemon.committed()
    priorities = [post.form["priority"] for post in director.posts]
    assert priorities[priorities.index("2") + 1] == "0"
    assert asked(night)[0].request.json["priority"] == 5
    director.script += [None, web.Response(status=500), web.Response(status=500)]
    answer(night)
    await daemon.until(lambda: not director.ringing)
    assert "night" in director.posts[-1].text and len(director.receipts) == 1 and not director.faults


@virtual
async def test_many_topics_are_read_within_ntfys_limit_while_alerts_wait(launch, jma, services, hook):
    ntfy = services.add("ntfy")
    keys = {"acknowledge": {}, "health": False}
    daemon = await launch(*(route(ntfy, f"r{n}", url=f"{ntfy.url}/alerts{n}", **keys) for n in range(30)))
    weather(jma)("03")
    await daemon.until(lambda: len(asked(ntfy)) == 30, 60)
    for post in asked(ntfy):
        ntfy.press(post)

    async def all_are_answered():
        return '"open":[]' in (await daemon.get("/api/v1/acknowledgements"))[1]

    await daemon.until(all_are_answered, 25)
    assert not ntfy.faults


@virtual
async def test_a_number_gets_three_calls_and_then_one_with_all_that_waited(launch, jma, services, ops):
    twilio, publish = services.add("twilio"), weather(jma)
    daemon = await launch(
        route(twilio, "director", areas=["福井市", "大野市"], drills=True),
        route(twilio, "both", areas=["鯖江市", "勝山市"], to=[NUMBER, "090-0000-0002"]),
        route(ops),
        **QUIET | {"jma": {"poll_interval": 20}},
    )
    for code, status in (("03", "訓練"), ("03", "通常"), (None, "通常"), ("43", "通常"), ("33", "通常")):
        await daemon.committed(publish(code, status=status))
    assert [call.text.startswith("これは訓練です") for call in twilio.posts] == [True, False, False, False]
    await daemon.stop(signal.SIGKILL)
    await daemon.start()
    for area, calls in ((SABAE, 1), (KATSUYAMA, 2)):
        publish("03", area)
        await daemon.until(lambda calls=calls: len(twilio.calls(OTHER_NUMBER)) == calls)
    await daemon.until(lambda: twilio.calls()[4:], 920)
    first, *_, last = twilio.calls()[1:]
    assert 900 < last.request.at - first.request.at < 915
    assert "さばえし" in last.text and "かつやまし" in last.text
    await daemon.committed()
    assert len(twilio.calls()) == 5 and not twilio.faults and not checks(ops)


@virtual
async def test_a_call_reads_a_step_aloud_and_is_no_answer(launch, jma, services, hook):
    twilio, nosy = services.add("twilio"), services.add("twilio")
    daemon = await launch(
        route(
            hook,
            "night",
            areas=[{"area": "福井市", "label": "<Dial>&本館"}],
            acknowledge=ladder((1, "phone"), (1, "nosy"), (10, "night")),
        ),
        route(twilio, "phone", changes=False),
        route(nosy, "nosy", changes=False, to=OTHER_NUMBER, call_for=["request_ends"], language="en"),
    )
    await daemon.committed(weather(jma)("03"))
    await daemon.until(lambda: told(hook))
    await daemon.command("ack", events(hook, "acknowledgement")[0]["data"]["id"], "--by", "Sato")
    await daemon.until(lambda: nosy.posts[1:])
    await daemon.committed()
    [call] = twilio.posts
    assert (
        call.language == "ja-JP" and "レベル3大雨警報" in call.text and "<Dial>&本館、ふくいし" in call.text
    )
    assert not set(call.text) & set("❗▲🔔【】/")
    assert nosy.posts[1].language == "en-US" and "Answered by Sato" in nosy.posts[1].text


@virtual
async def test_a_minute_of_lost_answers_neither_rings_without_end_nor_loses_the_call(
    launch, jma, services, ops
):
    twilio, publish = services.add("twilio"), weather(jma)
    daemon = await launch(route(twilio, "phone", to=[NUMBER]), route(ops), **QUIET)
    twilio.script += [web.Response(status=503) for _ in range(4)] + [twilio.accept_but_fail] * 2
    await daemon.committed(publish("03"), timeout=120)
    assert len(twilio.posts) == 3 and twilio.posts[2].request.at - twilio.posts[0].request.at > 60

    twilio.unreachable.add("+819000000003")
    daemon.reload(routes=[route(twilio, "phone", to=["+819000000003", OTHER_NUMBER]), route(ops)])
    await asyncio.sleep(3)
    publish("43")
    await daemon.until(lambda: twilio.calls(OTHER_NUMBER) and checks(ops))
    assert checks(ops) == [("calls:phone", False)] and "+8190" not in ops.text + daemon.log


@virtual
async def test_a_plain_drill_calls_nobody_and_says_why(launch, services):
    twilio = services.add("twilio")
    daemon = await launch(route(twilio, "director", areas=["福井市"], drills=True))
    printed = (await daemon.command("drill", "heavy_rain", "--step", "0")).stdout
    assert "director: no call was placed: a drill calls only with --wake" in printed and not twilio.posts
