"""A refused event steps aside, and a broken receiver keeps its queue."""

import asyncio
import itertools
import sys
import time
from datetime import timedelta

import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from consumer.settings.receivers import installed_sinks
from handlers.model import Area
from tests.support.daemon import checks, events, moves, route
from tests.support.stores import Storm, assert_nothing_leaks, heard, holds, last_word, queued, refuse
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain

NAHA, SAPPORO, KOCHI = Area("4720100", "那覇市"), Area("0110000", "札幌市"), Area("3920100", "高知市")
A_CHANGE = holds('"keiho.change"')
FAULTY_SINK = """
from pathlib import Path
from consumer.delivery.sinks.webhook import WebhookSink

class Faulty(WebhookSink):
    def batch(self, waiting):
        news = waiting[0].event.type == "keiho.change" and "大野市" in waiting[0].body.decode()
        return 1 // (not news or Path(__file__).with_name("mended").exists())

    async def send(self, parcels):
        self.batch(parcels)
        await super().send(parcels)
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Installs a sink that fails on news of 大野市, until the file `mended` is there."""
    (info := tmp_path / "faulty-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[keiho.sinks]\nfaulty = faulty:Faulty\n")
    (tmp_path / "faulty.py").write_text(FAULTY_SINK, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    installed_sinks.cache_clear()
    yield tmp_path
    installed_sinks.cache_clear()
    sys.modules.pop("faulty", None)


def told(receiver):
    return [(area, kind) for _, area, kind in moves(events(receiver))]


def failing(ops):
    return {check.removeprefix("route:") for check, ok in dict(checks(ops)).items() if not ok}


@virtual
async def test_refused_event_steps_aside_but_a_broken_receiver_keeps_its_order(
    world, launch, jma, services, site, tmp_path
):
    hooks = {name: services.add("webhook") for name in ("one", "several", "down", "busy", "lucky", "ops")}
    one, several, down, busy, lucky, ops = hooks.values()
    chat, spare = services.add("line"), services.add("webhook")
    routes = [*(route(hook, name) for name, hook in hooks.items()), route(chat, "chat", health=False)]
    routes[0]["fallback"] = "spare"
    routes.append(route(spare, "spare", products=["tsunami"], health=False))
    faulty = services.add("webhook")
    faulty.secret = None
    routes.append({"name": "faulty", "sink": "faulty", "url": faulty.url})
    daemon = await launch(*routes)
    await daemon.committed()

    def is_first(request):
        return A_CHANGE(request) and holds(ONO.name)(request)

    refuse(one, is_first, 400)
    refuse(several, lambda request: A_CHANGE(request) and holds(ONO.name, CHIBA.name, NAHA.name)(request))
    refuse(chat, lambda request: holds(CHIBA.name)(request) and not holds("発表中")(request), 400)
    refuse(down, A_CHANGE)
    refuse(busy, is_first, 503)
    # It recovers just between a refusal and the trial of a later event.
    refuse(lucky, lambda request: is_first(request) and not told(lucky))

    times = (jma.now() + timedelta(seconds=n) for n in itertools.count())
    first = warning_telegram("VPWW55", next(times), {FUKUI: [Issued("03")], ONO: [Issued("03")]})
    later = ("03", CHIBA), ("03", NAHA), ("33", FUKUI), ("03", SAPPORO), ("43", KOCHI)
    began = time.monotonic()
    for telegram in first, *(rain(next(times), code, area) for code, area in later):
        await queued(daemon, [jma.publish(telegram)])
    every = [(FUKUI.code, "03"), (ONO.code, "03"), *((area.code, code) for code, area in later)]

    await daemon.until(
        lambda: told(one) == every[2:] and told(several) == every[4:] and KOCHI.name in chat.text
    )
    assert time.monotonic() - began > 20 and CHIBA.name not in chat.text.partition(NAHA.name)[0]
    await daemon.until(lambda: failing(ops) == {"one", "several", "chat", "faulty"} and last_word(one))
    await daemon.until(lambda: len(told(lucky)) == len(every) and last_word(lucky))
    assert told(lucky) == [every[2], *every[:2], *every[3:]]
    assert any("stepped aside" in event["data"]["message"] for event in events(ops, "health"))
    assert told(down) == told(busy) == [] and len({request.body for request in busy.requests[1:]}) == 1
    await daemon.until(lambda: checks(down))

    # Another replica takes over; then the store moves by a backup.
    async def still_aside(running, code):
        await queued(running, [jma.publish(rain(next(times), code, KOCHI))])
        await running.until(lambda: heard(one)[-1] == heard(faulty)[-1] == code, timeout=18)
        every.append((KOCHI.code, code))

    second = await launch(*routes)
    await daemon.stop()
    await still_aside(second, "33")
    await second.stop()
    assert (await second.command("backup", tmp_path / "backup")).returncode == 0
    world.store.roll_back()
    assert (await second.command("restore", tmp_path / "backup")).returncode == 0
    await second.start()
    await still_aside(second, "03")

    await second.stop()
    for hook in one, several, chat, down, busy:
        del hook.answer
    (site / "mended").touch()
    world.errors[:] = [error for error in world.errors if "ZeroDivisionError" not in error]
    await second.start()
    await second.until(lambda: failing(ops) == set())
    await second.until(lambda: last_word(one) and last_word(several))
    await second.committed()
    assert told(down) == told(busy) == told(spare) == every
    await second.until(lambda: last_word(spare) == last_word(one))
    await second.committed()
    # What it said of Fukui has been superseded.
    assert told(one) == told(faulty) == [*every[2:], (ONO.code, "03")]
    assert told(several) == [*every[4:], (ONO.code, "03"), *every[2:4]]
    with second.store() as store:
        assert_nothing_leaks(store)
        assert not store.exists("keiho:dead", "keiho:progress", "keiho:trouble")


@virtual
async def test_receiver_that_is_too_slow_fails_a_check_and_recovers(launch, jma, services):
    slow, ops = services.add("webhook"), services.add("webhook")
    daemon = await launch(route(slow, "slow"), route(ops, "ops"), watchdog={"route_after": 30})
    await daemon.committed()

    async def dawdle(_):
        await asyncio.sleep(0 if checks(ops) else 10)
        return slow.answer(slow.requests[-1])

    slow.script.extend([dawdle] * 20)
    codes = ["03", "43"] * 10
    await daemon.committed(*Storm(jma)(*codes), timeout=90)
    await daemon.until(lambda: checks(ops) == [("route:slow", False), ("route:slow", True)])
    assert "too slow" in events(ops, "health")[0]["data"]["message"] and heard(slow) == codes


@virtual
async def test_replicas_with_different_routes_lose_nothing_and_mislead_nobody(launch, jma, services):
    ops, old, new, first_only, second_only = (services.add("webhook") for _ in range(5))
    settings = {"watchdog": {"route_after": 1}}
    names = [f"moved{n}" for n in range(6)]

    def moved(hook):
        return [route(hook, name, health=False) for name in names]

    first = await launch(route(ops, "ops"), route(first_only, "first"), *moved(old), **settings)
    theirs = [route(ops, "ops"), route(second_only, "second"), *moved(new)]
    second, storm = await launch(*theirs, **settings), Storm(jma)
    await first.until(lambda: ("routes", False) in checks(ops) and events(second_only, "snapshot"))
    await first.committed(*storm("03"))
    assert heard(first_only) == heard(second_only) == ["03"] and heard(old) == ["03"] * 6 and not new.requests

    first.reload(routes=theirs)
    codes = []
    while ("routes", True) not in checks(ops):
        codes.append("33" if len(codes) % 2 else "43")
        await queued(first, storm(codes[-1]))
    await first.committed(*storm(None))
    assert heard(ops) == heard(second_only) == ["03", *codes, None] and heard(new)[-6:] == [None] * 6
    assert len(heard(old)) + len(heard(new)) == 6 * len(heard(ops))
    assert (await second.command("deliveries", "--route", "second", "--json")).stdout == ""


@virtual
async def test_routes_that_fail_in_numbers_are_told_of_together(launch, jma, services):
    down, ops = refuse(services.add("webhook"), A_CHANGE, 503), services.add("webhook")
    many = (route(down, f"shop{n}", health=False) for n in range(99))
    daemon = await launch(*many, route(ops, "ops"), watchdog={"route_after": 0.1})
    Storm(jma)("03")
    with daemon.store() as store:
        await daemon.until(
            lambda: store.hlen("keiho:health") == 100 and ("routes_failing", False) in checks(ops)
        )
        del down.answer
        await daemon.until(lambda: not store.exists("keiho:health", "keiho:busy"))
    assert len(checks(ops)) == 2 * 21 and not failing(ops)
