"""An alert is asked about, step by step, until a person answers."""

import asyncio
import re
import signal
from datetime import timedelta
from itertools import count

from aiohttp import web

import keiho
from consumer.store import requests
from tests.support.daemon import checks, events, route
from tests.support.services import CHAT_SERVICES
from tests.support.stores import keep_answering
from tests.support.virtual import virtual
from tests.support.weather import FUKUI, ONO, rain

HTTP = {"listen": "127.0.0.1:0", "token": "a-token-for-tests", "public_url": "https://keiho.example"}
PATIENT = {"stale_after": 99999, "summary_after": 99999}
TARGET = {"changes": False, "health": False}


def ladder(*steps, **keys):
    return {"escalate": [{"after": after, "to": to} for after, to in steps], **keys}


def states(receiver):
    return [event["data"]["state"] for event in events(receiver, "acknowledgement")]


def opened(receiver, kind="change"):
    """Each request that an alert opened or joined, as (id, round)."""
    found = (event["data"].get("acknowledgement") for event in events(receiver, kind))
    return [(each["id"], each["round"]) for each in found if each]


def keys(receiver):
    return re.findall(r"https://keiho\.example/ack/([0-9a-f-]+)", receiver.text)


def weather(jma):
    times = count()
    return lambda code, area=FUKUI: jma.publish(rain(jma.now() + timedelta(seconds=next(times)), code, area))


async def press(daemon, key, by=""):
    parts = daemon.replica.running.parts
    return (await requests.answer_by_key(parts.store, key, by, parts.clock.now())).result.name


@virtual
async def test_steps_follow_each_other_until_somebody_answers(launch, jma, services, hook, ops):
    director, never = services.add("webhook"), services.add("webhook")
    steps = ladder((10, "night"), (20, "director"), (60, "never"))
    daemon = await launch(
        route(hook, "night", areas=[{"area": "福井市", "label": "本館"}], acknowledge=steps),
        route(director, "director", areas=["那覇市"], min_severity="emergency", **TARGET),
        route(never, "never", **TARGET),
        route(ops, "ops"),
    )
    await daemon.committed(weather(jma)("03"))
    [(request_id, _)] = opened(hook)
    assert not opened(ops) and await daemon.metric("keiho_open_requests") == 1
    await daemon.until(lambda: states(director))
    [alert], [again], [step] = (r.posts[-n:][:1] for r, n in ((hook, 2), (hook, 1), (director, 1)))
    assert [round((post.request.at - alert.request.at) / 10) for post in (again, step)] == [1, 2]
    data = keiho.decode(step.request.body).data
    assert (data.state, data.id, data.route, data.asked) == ("escalated", request_id, "night", ("night",))
    assert [(e.kind.code, e.labels, type(e.details)) for e in data.in_force] == [("03", ("本館",), dict)]

    assert re.match(
        f"{request_id}  night .*福井市  asked: night, director", (await daemon.command("ack")).stdout
    )
    first = await daemon.command("ack", request_id, "--by", "田中\x1b[2J\nさん")
    second = await daemon.command("ack", request_id, "--by", "佐藤")
    assert (first.returncode, second.returncode) == (0, 0) and "田中 [2J さん" in second.stdout
    assert "No request" in (await daemon.command("ack")).stdout
    assert (await daemon.command("ack", "00000000")).returncode == 1
    await asyncio.sleep(50)
    assert states(hook) == states(director) == ["escalated", "acknowledged"]
    assert events(director, "acknowledgement")[-1]["data"]["by"] == "田中 [2J さん"
    assert not never.posts and not states(ops)


@virtual
async def test_an_answer_covers_only_what_its_message_showed(launch, jma, services, hook):
    night, publish = services.add("line"), weather(jma)
    steps = ladder((5, "director"))
    daemon = await launch(
        route(night, "night", acknowledge=steps), route(hook, "director", **TARGET), http=HTTP
    )
    publish("03")
    await daemon.until(lambda: states(hook))
    await daemon.committed(publish("43"))
    level_3, level_4 = keys(night)
    assert await press(daemon, level_3) == "OVERTAKEN"
    assert await press(daemon, level_4[:-1] + "01"[level_4[-1] == "0"]) == "UNKNOWN"
    assert await press(daemon, level_3.replace("-1-", "-2-")) == "UNKNOWN"
    # It is told of the rise at once, and asked again because no step was left.
    await daemon.until(lambda: len(states(hook)) == 3)
    assert [event["data"]["reason"] for event in events(hook, "acknowledgement")] == ["", "rise", ""]
    assert await press(daemon, level_4) == "TAKEN"
    await daemon.committed(publish("33"))
    assert states(hook)[-1] == "acknowledged" and events(hook, "acknowledgement")[-1]["data"]["by"] == "night"
    assert keys(night)[-1][:8] != level_4[:8]

    with daemon.store() as store:
        public = str(store.xrange("keiho:events")) + str(store.hgetall("keiho:payloads"))
    assert not any(key in public + daemon.log + hook.text for key in keys(night))


@virtual
async def test_a_request_is_cancelled_only_when_all_has_fallen_and_keiho_is_sure(launch, jma, hook):
    publish = weather(jma)
    daemon = await launch(
        route(hook, "night", acknowledge={"from": "レベル4"}), watchdog={"unreachable_after": 5}
    )
    await daemon.committed(publish("03"))
    assert not opened(hook)
    await daemon.committed(publish("43"), publish("43", ONO), publish("03"))
    assert [round for _, round in opened(hook)] == [1, 2]
    with daemon.store() as store:
        store.hset(
            "keiho:health", "feed_gap_of_a_newer_keiho", '{"message": "", "since": "2026-01-01T00:00:00Z"}'
        )
        await asyncio.sleep(3)
        await daemon.committed(publish(None, ONO))
        await asyncio.sleep(5)
        assert not states(hook)
        store.delete("keiho:health")
    await daemon.until(lambda: states(hook))
    [data] = (event["data"] for event in events(hook, "acknowledgement"))
    assert (data["state"], [entry["kind"]["code"] for entry in data["in_force"]]) == ("cancelled", ["03"])


@virtual
async def test_a_request_that_nobody_answers_is_reported_and_can_still_be_answered(launch, jma, hook, ops):
    daemon = await launch(
        route(hook, "night", acknowledge=True, health=False), route(ops, "ops"), watchdog=PATIENT
    )
    await daemon.committed(weather(jma)("03"))
    await daemon.stop()
    await asyncio.sleep(870)
    await daemon.start()
    await asyncio.sleep(10)
    assert not states(hook)
    await daemon.until(lambda: ("unanswered", False) in checks(ops))
    assert (await daemon.command("ack", opened(hook)[0][0])).returncode == 0
    await daemon.until(lambda: ("unanswered", True) in checks(ops))
    assert states(hook) == ["unanswered", "acknowledged"]


@virtual
async def test_overdue_steps_go_at_once_and_once_through_kills_and_replicas(launch, jma, services, hook, ops):
    steps = ladder((20, "director"), (25, "director"), (30, "last"))
    routes = route(hook, "night", acknowledge=steps), route(ops, "director", **TARGET)
    last = services.add("webhook")
    first = await launch(*routes, route(last, "last", **TARGET))
    keep_answering(hook, 503)
    weather(jma)("03")
    await first.until(lambda: hook.requests[-1].json["type"] == "keiho.change")
    await first.stop(signal.SIGKILL)
    await asyncio.sleep(40)
    second = await launch(*first.settings["routes"], wait=False)
    await first.start()
    await second.until(lambda: states(last), timeout=15)
    await asyncio.sleep(10)
    assert states(ops) == states(last) == ["escalated"]


@virtual
async def test_a_request_follows_renamed_routes_and_ends_with_a_removed_one(launch, jma, services, hook, ops):
    last = services.add("line")

    def routes(night, director):
        steps = ladder((3, director), (20, "last"))
        return [
            route(hook, night, acknowledge=steps),
            route(ops, director, **TARGET),
            route(last, "last", **TARGET),
        ]

    daemon = await launch(*routes("night", "director"))
    weather(jma)("03")
    await daemon.until(lambda: states(ops))
    daemon.reload(routes=routes("夜勤", "director"))
    await asyncio.sleep(3)
    await daemon.stop()
    daemon.configure(routes=routes("当直", "施設長"))
    await daemon.start()
    await daemon.until(lambda: last.posts)
    assert "当直、施設長 から応答がありません" in last.text and states(ops) == ["escalated"]
    assert len(opened(hook) + opened(hook, "snapshot")) == 1

    daemon.reload(routes=[route(ops, "施設長"), route(last, "last", areas=["那覇市"])])
    await daemon.until(lambda: len(states(ops)) == 2 and "呼び出し終了" in last.text)
    data = events(ops, "acknowledgement")[-1]["data"]
    assert (data["state"], data["reason"], data["complete"]) == ("cancelled", "reconfigured", False)
    assert "解除ではありません" in last.text and "出ていません" not in last.text


@virtual
async def test_what_stands_at_a_first_start_is_asked_about_once(launch, jma, hook):
    weather(jma)("43")
    daemon = await launch(route(hook, "night", areas=["福井市"], acknowledge=True))
    [(request_id, _)] = await daemon.until(lambda: opened(hook, "snapshot"))
    await daemon.command("ack", request_id)
    daemon.reload(routes=[route(hook, "night", areas=["福井県"], acknowledge=True)])
    await daemon.until(lambda: len(events(hook, "snapshot")) == 2)
    assert len(opened(hook, "snapshot")) == 1


@virtual(at="2026-09-07T03:00+09:00")
async def test_quiet_hours_hold_no_request_and_a_fallback_can_answer(launch, jma, services, hook):
    night, director, spare = (services.add("slack") for _ in range(3))
    quiet = {"quiet": {"from": "22:00", "until": "06:00", "below": "emergency"}, "health": False}
    daemon = await launch(
        route(night, "night", acknowledge=ladder((5, "director")), **quiet),
        route(director, "director", changes=False, fallback="spare", **quiet),
        route(spare, "spare", areas=["那覇市"], health=False),
        http=HTTP,
    )
    keep_answering(director, 503)
    weather(jma)("03")
    [key] = await daemon.until(lambda: keys(spare), timeout=90)
    await asyncio.sleep(2)
    assert keys(night) and await press(daemon, key) == "TAKEN"
    director.script.clear()
    await daemon.until(lambda: all("が応答" in each.text for each in (night, director, spare)))
    # Its step had waited, and is no longer true.
    assert "応答がありません" not in director.text and "ここには届きません" in director.text


@virtual
async def test_a_drill_that_wakes_escalates_and_gives_way_to_a_real_alert(launch, jma, services):
    night, director = services.add("slack"), services.add("line")
    keys_of_night = {
        "areas": ["福井市"],
        "mention": {"warning": "<!channel>"},
        "acknowledge": ladder((9, "director")),
    }
    daemon = await launch(
        route(night, "night", **keys_of_night), route(director, "director", **TARGET), http=HTTP
    )
    await daemon.committed()
    del night.posts[:]
    command = "drill", "heavy_rain", "--route", "night", "--step", 0, "--wake"

    async def answer():
        await press(daemon, (await daemon.until(lambda: keys(director)))[0], "田中")

    answering = asyncio.create_task(answer())
    result = await daemon.command(*command)
    await answering
    assert result.returncode == 0 and re.search(r"night: 田中 answered after \d+ s", result.stdout)
    assert all("【訓練】" in post.text and "まとめ" not in post.text for post in night.posts + director.posts)
    assert any(post.pings for post in night.posts) and "解除" in night.posts[-1].text

    async def rise():
        await daemon.until(lambda: len(set(keys(director))) > len(before))
        weather(jma)("03")

    before = set(keys(director))
    rising = asyncio.create_task(rise())
    result = await daemon.command(*command)
    await rising
    assert result.returncode == 1 and "a real alert was issued" in result.stdout
    await daemon.until(lambda: "訓練を中止" in director.text)
    assert len((listed := (await daemon.command("ack")).stdout).splitlines()) == 1 and "DRILL" not in listed

    await daemon.stop()
    assert "needs the daemon" in (await daemon.command(*command)).stderr


@virtual
async def test_every_chat_and_mail_has_the_link_and_a_refusal_that_quotes_it_leaks_no_key(
    launch, world, services, ops
):
    chats = [services.add(sink) for sink in (*CHAT_SERVICES, "line_works", "chatwork", "ntfy")]
    mail, quoting = await world.receiver("email"), services.add("slack")
    routes = [*map(route, chats), {"name": "mail", **mail.route}, route(quoting, "quoting")]
    daemon = await launch(
        *(keys | {"acknowledge": True} for keys in routes), route(ops), http=HTTP, watchdog={"route_after": 2}
    )
    await daemon.committed()
    link = re.compile(r"https://keiho\.example/ack/([0-9a-f-]+)")
    quoting.answer = lambda request: web.Response(status=500, text=link.search(request.body.decode())[1])
    weather(world.jma)("03")
    await daemon.until(lambda: checks(ops) and link.search("".join(mail.texts)))
    assert all(
        any(
            link.search(post.request.body.decode().replace("%2F", "/").replace("%3A", ":"))
            for post in chat.posts
        )
        for chat in chats
    )
    key = link.search(quoting.requests[-1].body.decode())[1]
    assert key not in daemon.log + ops.text + str(await daemon.status())


@virtual
async def test_a_request_outlasts_a_backup_and_is_forgotten_a_day_after_its_end(launch, jma, hook, tmp_path):
    publish = weather(jma)
    daemon = await launch(route(hook, "night", acknowledge=True), watchdog=PATIENT)
    await daemon.committed(publish("03"))
    await daemon.stop()
    with daemon.store() as store:
        await daemon.command("backup", tmp_path / "backup")
        store.flushall()
        await daemon.command("restore", tmp_path / "backup")
        await daemon.start()
        await daemon.committed(publish(None))
        await daemon.until(lambda: states(hook) == ["cancelled"])
        await daemon.stop()
        await asyncio.sleep(86_500)
        await daemon.start()
        await daemon.until(lambda: not store.exists("keiho:requests", "keiho:inbox"))


@virtual
async def test_an_idle_daemon_without_a_ladder_asks_the_store_nothing_about_requests(launch, world, hook):
    daemon, asked = await launch(route(hook)), []
    world.store.loses_reply = lambda command: asked.append(command[:2])
    await daemon.committed(weather(world.jma)("03"))
    await asyncio.sleep(5)
    assert asked and not [command for command in asked if command[-1] in (b"keiho:inbox", b"keiho:requests")]
