"""E-mail, LINE WORKS, Chatwork and ntfy."""

import asyncio
import re
import signal
from dataclasses import replace
from datetime import UTC, timedelta

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area
from tests.consumer.wording.test_storm import storm
from tests.support.daemon import checks, events, route
from tests.support.smtp import USER, MailServer
from tests.support.stores import Storm, assert_nothing_leaks, queued
from tests.support.virtual import virtual

HOSTILE = '[toall] [To:1] <m userId="all"> =?utf-8?q?a?= #+'
HEAD, GONE, NIGHT = "head@example.com", "gone@example.com", "night@example.com"


def mail_route(server, *to):
    return {"name": "duty", "sink": "email", "url": server.url, "from": USER, "to": [*to], "health": False}


async def all_get(daemon, names, count, *inboxes):
    await queued(daemon, names)
    await daemon.until(lambda: all(len(inbox) >= count for inbox in inboxes))


def retimed(telegram, seconds, start):
    stamp = f"<DateTime>{(start + timedelta(seconds=seconds)).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}<"
    data = re.sub(rb"<DateTime>[^<]+<", stamp.encode(), telegram.data, count=1)
    return replace(telegram, issued_at=start + timedelta(seconds=seconds), data=data)


@virtual
async def test_each_gets_hostile_text_as_text_and_troubles_are_reported(launch, jma, services, hook):
    line_works, chatwork, ntfy = receivers = [services.add(n) for n in ("line_works", "chatwork", "ntfy")]
    keys = {
        "areas": [{"area": "1820100", "label": HOSTILE}],
        "health": False,
        "mention": {"emergency": "@all"},
    }
    async with MailServer(login=False) as server:
        server.refusals[GONE] += ["550 No such user"] * 1000
        daemon = await launch(
            *(route(receiver, **keys) for receiver in receivers),
            {"name": "duty", "sink": "email", "url": server.url, "from": USER, "to": [GONE, HEAD], **keys},
            route(hook),
        )
        await daemon.until(lambda: server.inboxes[HEAD] and all(receiver.posts for receiver in receivers))
        ntfy.script.append(ntfy.over_quota())
        rain = Storm(jma)
        for count, code in enumerate(("03", "33"), 2):
            await all_get(daemon, rain(code), count, server.inboxes[HEAD], *(r.posts for r in receivers))
        await daemon.until(lambda: len(checks(hook)) == 3)
        # The refusals were wrong, and have cost nothing.
        server.refusals.clear()
        await daemon.until(lambda: len(checks(hook)) == 4)
        assert server.subjects(GONE)[-1] == server.subjects(HEAD)[-1]
        assert len(server.inboxes[GONE]) == len(server.inboxes[HEAD]) == 3
        assert server.inboxes[HEAD][-1]["Importance"] == "high"

        server.refusals[GONE] += ["550 No such user"] * 1000
        await all_get(daemon, rain("43"), 4, server.inboxes[HEAD], *(r.posts for r in receivers))
        await daemon.until(lambda: len(checks(hook)) == 5)
        daemon.reload(routes=[route(hook)])
        await daemon.until(lambda: checks(hook)[5:] == [("recipients:duty", True), ("route:duty", True)])

    assert checks(hook)[:4] == [
        ("recipients:duty", False),
        ("route:ntfy", False),
        ("route:ntfy", True),
        ("recipients:duty", True),
    ]
    told = [event["data"]["message"] for event in events(hook, "health")]
    assert GONE in told[0] and "daily quota" in told[1]
    assert [post.pings for post in line_works.posts] == [set(), set(), {"all"}, set()]
    assert [post.markup for post in chatwork.posts] == [[], [], ["[toall]"], []]
    assert all("toall" in r.posts[1].text and not r.faults for r in receivers)


@virtual
async def test_an_address_that_is_put_off_gets_all_in_order_after_a_kill_and_delays_nobody(launch, jma, hook):
    async with MailServer(login=False) as server:
        server.refusals[NIGHT] += ["450 Greylisted"] * 1000
        daemon = await launch(mail_route(server, HEAD, NIGHT), route(hook))
        await daemon.until(lambda: server.inboxes[HEAD])
        rain = Storm(jma)
        for count, code in enumerate(("03", "33", None), 2):
            await all_get(daemon, rain(code), count, server.inboxes[HEAD])
        await daemon.until(lambda: checks(hook) == [("recipients:duty", False)])
        assert (len(server.inboxes[HEAD]), server.inboxes[NIGHT]) == (4, [])
        await asyncio.sleep(2)
        await daemon.stop(signal.SIGKILL)
        server.refusals.clear()
        await daemon.start()
        await daemon.until(lambda: checks(hook)[-1] == ("recipients:duty", True))
    # They are worded as they are sent, so each says what has happened since.
    _, third, fifth, lifted = server.subjects(NIGHT)
    assert "レベル３" in third and "レベル５" in fifth and "現在は：発表なし" in fifth
    assert lifted == server.subjects(HEAD)[-1] and len(server.inboxes[HEAD]) == 4
    await daemon.committed()
    with daemon.store() as store:
        assert_nothing_leaks(store)
        assert not store.exists("keiho:deferred", "keiho:dead")


@virtual
async def test_an_address_that_stays_refused_is_given_up_and_then_asked_for_once_a_mail(launch, jma, hook):
    async with MailServer(login=False) as server:
        server.refusals[GONE] += ["550 No such user"] * 1000
        daemon = await launch(mail_route(server, HEAD, GONE), route(hook))
        await asyncio.sleep(100)
        left = len(server.refusals[GONE])
        assert left < 998
        await all_get(daemon, Storm(jma)("33"), 2, server.inboxes[HEAD])
        await asyncio.sleep(60)
        assert checks(hook) == [("recipients:duty", False)]
        assert (len(server.refusals[GONE]), len(server.inboxes[HEAD])) == (left - 1, 2)


@virtual(at=storm()[0].issued_at.isoformat())
async def test_each_hears_the_golden_storm_alike_and_a_national_one_uncut(launch, jma, services):
    receivers = [services.add(name) for name in ("line_works", "chatwork", "ntfy")]
    golden = storm()
    async with MailServer(login=False) as server:
        daemon = await launch(*(route(r, health=False) for r in receivers), mail_route(server, HEAD))

        def texts():
            mails = [mail.get_content().replace("\r\n", "\n").strip() for mail in server.inboxes[HEAD]]
            return [mails, *([post.text for post in receiver.posts] for receiver in receivers)]

        for telegram in golden:
            # The storm's hours pass in a second each.
            await daemon.committed(
                jma.publish(retimed(telegram, golden.index(telegram), golden[0].issued_at))
            )
        mails, *others = ([text.splitlines()[0] for text in found] for found in texts())
        assert others == [mails] * 3 and "レベル５大雨特別警報" in "".join(mails) and "解除" in mails[-1]

        told = len(mails)
        towns = [Area(f"{1 + n // 20:02}{201 + n % 20}00", f"第{n}番市") for n in range(940)]
        kinds = {town: [Issued(("33", "43")[n % 2], "発表")] for n, town in enumerate(towns)}
        at = golden[0].issued_at + timedelta(seconds=len(golden))
        await daemon.committed(jma.publish(warning_telegram("VPWW55", at, kinds)))
    # E-mail has room for a whole message, so it shows what the others must not lack.
    mails, *others = ("\n".join(found[told:]) for found in texts())
    places = set(re.findall(r"第\d+番市|\w+[都道府県] \d+", mails))
    assert len(places) >= 47
    assert [[place for place in places if place not in text] for text in others] == [[], [], []]
    assert [receiver.faults for receiver in receivers] == [[], [], []]
