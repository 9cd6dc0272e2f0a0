"""E-mail, LINE WORKS, Chatwork and ntfy, through the real daemon."""

import signal

from tests.support.daemon import checks, events, route
from tests.support.sentinel import certify
from tests.support.smtp import PASSWORD, USER, MailServer
from tests.support.stores import Storm
from tests.support.wire import server_context

HOSTILE = '[toall] [To:1] <m userId="all"> =?utf-8?q?a?= #+'
HEAD, GONE = "head@example.com", "gone@example.com"


async def test_each_gets_hostile_text_as_text_and_troubles_are_reported(
    launch, jma, services, hook, tmp_path
):
    certificate = certify(tmp_path / "tls")
    line_works, chatwork, ntfy = receivers = [services.add(n) for n in ("line_works", "chatwork", "ntfy")]
    keys = {
        "areas": [{"area": "1820100", "label": HOSTILE}],
        "health": False,
        "mention": {"emergency": "@all"},
    }
    async with MailServer(server_context(*certificate)) as server:
        server.refusals[GONE] += ["550 No such user"] * 2
        daemon = await launch(
            *(route(receiver, **keys) for receiver in receivers),
            {"name": "duty", "sink": "email", "url": server.url, "from": USER, "to": [GONE, HEAD], **keys},
            route(hook),
            env={"SSL_CERT_FILE": str(certificate[0])},
        )
        await daemon.committed()
        ntfy.script.append(ntfy.over_quota())
        rain = Storm(jma)
        for code in ("03", "33"):
            await daemon.committed(*rain(code))
        await daemon.until(lambda: len(checks(hook)) == 4)
        assert (len(server.inboxes[HEAD]), len(server.inboxes[GONE])) == (3, 1)
        assert server.inboxes[HEAD][-1]["Importance"] == "high"

        server.refusals[GONE].append("550 No such user")
        await daemon.committed(*rain("43"))
        await daemon.until(lambda: len(checks(hook)) == 5)
        daemon.configure(routes=[route(hook)])
        daemon.process.send_signal(signal.SIGHUP)
        await daemon.until(lambda: checks(hook)[5:] == [("recipients:duty", True)])

    assert checks(hook)[:4] == [
        ("recipients:duty", False),
        ("route:ntfy", False),
        ("route:ntfy", True),
        ("recipients:duty", True),
    ]
    told = [event["data"]["message"] for event in events(hook, "health")]
    assert GONE in told[0] and "daily quota" in told[1] and PASSWORD not in daemon.log
    assert [post.pings for post in line_works.posts] == [set(), set(), {"all"}, set()]
    assert [post.markup for post in chatwork.posts] == [[], [], ["[toall]"], []]
    assert all("toall" in r.posts[1].text and not r.faults for r in receivers)
