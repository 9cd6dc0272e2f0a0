import asyncio
from dataclasses import replace

import pytest
from aiohttp import web

from consumer.areas.table import AreaTable
from consumer.delivery.sink import RejectedError, TryAgainError
from consumer.delivery.sinks.chat import Page
from consumer.delivery.trial import send_trials
from consumer.events import encode
from consumer.routing.router import Router
from consumer.settings.model import OAuth, Route, Settings, SinkName
from consumer.store.known_routes import announcement
from consumer.wording.compose import trial_message
from tests.support.sentinel import certify
from tests.support.sinks import drain
from tests.support.smtp import CLIENT_SECRET, LOGIN, PASSWORD, USER, MailServer, TokenServer
from tests.support.wire import server_context

HEAD, NIGHT = "head@example.com", "night@example.com"


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return certify(tmp_path_factory.mktemp("smtp") / "tls")


@pytest.fixture
def tls(certificate, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate[0]))
    return server_context(*certificate)


@pytest.fixture
async def server(tls):
    async with MailServer(tls) as running:
        yield running


def mail_route(server, *to, **keys):
    keys = {"url": server.url, "sender": f"防災通知 <{USER}>", "to": " ".join(to or (HEAD, NIGHT)), **keys}
    return Route(name="duty", sink=SinkName.EMAIL, **keys)


async def test_the_first_line_is_the_subject_and_real_news_from_level_4_up_is_important(bench, server):
    sink = bench.sink(mail_route(server, drills=True))
    for code, drill in (("03", False), ("43", False), ("33", False), ("43", False), ("33", True)):
        await drain(sink, bench.rain(code, drill=drill))
    mails = server.inboxes[NIGHT]
    assert [mail["Importance"] for mail in mails] == [None, "high", "high", "high", None]
    assert len({mail["Message-ID"] for mail in mails}) == 5
    for mail in mails:
        assert mail.get_content().splitlines()[0] == mail["Subject"]
        assert (mail.get_content_type(), mail["From"]) == ("text/plain", f"防災通知 <{USER}>")
        assert mail["Date"] and HEAD not in mail.as_string()


async def test_a_mail_that_must_go_in_pages_has_its_list_of_sites_attached_once(bench, server):
    sink = bench.sink(mail_route(server))
    notes, table = ("あ" * 200,) * 150, (("site", "kind"), ("本店", "大雨警報"))
    await sink.tell(replace(trial_message(sink.scope, bench.now), notes=notes, table=table))
    first, second = (list(mail.iter_attachments()) for mail in server.inboxes[HEAD])
    assert "本店,大雨警報" in first[0].get_content() and not second


async def test_a_hostile_subject_adds_no_header(bench, server):
    sink = bench.sink(mail_route(server))
    title = "a\r\nBcc: b@example.com\u2028=?utf-8?q?c=0D=0AX-Evil:_1?=\n"
    await sink.post(Page(replace(trial_message(sink.scope, bench.now), title=title), "", plain=False))
    (mail,) = server.inboxes[HEAD]
    assert mail["Subject"].strip() == "a  Bcc: b@example.com =？utf-8?q?c=0D=0AX-Evil:_1?="
    assert "Bcc" not in mail and "X-Evil" not in mail


@pytest.mark.parametrize(("reply", "kind"), [("451 Later", TryAgainError), ("554 Spam", RejectedError)])
async def test_a_retry_has_the_same_message_id_even_after_a_restart(bench, server, reply, kind):
    server.after_data.append(reply)
    parcels = bench.rain()
    with pytest.raises(TryAgainError, match=reply[:3]) as caught:
        await drain(bench.sink(mail_route(server)), parcels)
    await drain(bench.sink(mail_route(server)), parcels)
    first, second = server.offered
    assert type(caught.value) is kind and first["Message-ID"] == second["Message-ID"]


async def test_a_password_is_sent_neither_in_the_clear_nor_to_an_unknown_server(bench, certificate):
    for tls, cause in ((None, "STARTTLS"), (server_context(*certificate), "certificate is not trusted")):
        async with MailServer(tls) as server:
            with pytest.raises(TryAgainError, match=cause):
                await drain(bench.sink(mail_route(server)), bench.rain("33" if tls else "03"))
            assert server.passwords == server.offered == []


async def test_a_wrong_password_keeps_the_queue_and_is_not_quoted(bench, server):
    with pytest.raises(TryAgainError, match="login was refused") as caught:
        await drain(bench.sink(mail_route(server, url=server.url.replace("word", "code"))), bench.rain())
    assert not isinstance(caught.value, RejectedError) and PASSWORD[:6] not in str(caught.value)


async def test_smtps_delivers(bench, tls):
    async with MailServer(tls, starttls=False) as server:
        await drain(bench.sink(mail_route(server, HEAD)), bench.rain())
        assert [mail["To"] for mail in server.inboxes[HEAD]] == [HEAD]


async def test_a_relay_without_a_login_may_have_any_certificate_or_none(bench, certificate):
    parcels = bench.rain()
    for tls in (None, server_context(*certificate)):
        async with MailServer(tls, login=False) as server:
            await drain(bench.sink(mail_route(server)), parcels)
            assert len(server.inboxes[HEAD]) == 1


async def test_if_every_address_is_refused_the_queue_waits(bench, server):
    server.refusals.update({HEAD: ["550 Relaying denied"], NIGHT: ["550 Relaying denied"]})
    with pytest.raises(TryAgainError, match="Relaying denied") as caught:
        await drain(bench.sink(mail_route(server)), bench.rain())
    assert not isinstance(caught.value, RejectedError)


async def test_a_long_list_with_odd_addresses_gets_one_mail_each(bench, server):
    addresses = [f"n{number}@example.com" for number in range(120)]
    await drain(
        bench.sink(mail_route(server, "名前@example.com", "a..b.@example.com", *addresses)), bench.rain()
    )
    assert [len(inbox) for inbox in server.inboxes.values()] == [1] * 121
    assert bench.reports == [
        ("recipients", "duty", "mail does not reach 名前@example.com (the address is not ASCII)")
    ]


@pytest.mark.parametrize("error_limit", [20, 3, 1])
async def test_old_addresses_stop_the_mail_for_nobody_and_are_offered_last_from_then_on(bench, error_limit):
    old = [f"old{number}@example.com" for number in range(25)]
    async with MailServer(login=False) as server:
        server.error_limit = error_limit
        server.refusals.update({address: ["550 5.1.1 User unknown"] * 9 for address in old})
        sink = bench.sink(mail_route(server, HEAD, *old, NIGHT))
        await drain(sink, bench.rain("43"))
        server.commands.clear()
        await drain(sink, bench.rain("33"))
    assert server.commands == [HEAD, NIGHT, "DATA", *old]
    assert len(server.inboxes[HEAD]) == len(server.inboxes[NIGHT]) == 2
    assert server.most_errors < 10, "from there Postfix slows down"
    named = f"{', '.join(old)} (SMTP 550: 5.1.1 User unknown)"
    assert bench.reports[-1] == ("recipients", "duty", f"mail does not reach {named}")


async def test_a_server_that_is_closing_blames_no_address(bench, server):
    server.refusals[HEAD].append("421 Shutting down")
    with pytest.raises(TryAgainError, match="SMTP 421: Shutting down"):
        await drain(bench.sink(mail_route(server)), bench.rain())
    assert bench.reports == []


async def test_routes_keep_to_three_connections_once_their_mailbox_has_refused_a_fourth(bench, server):
    server.connection_limit, server.scan_seconds = 0, 0.6
    sinks = [bench.sink(mail_route(server, f"n{number}@example.com")) for number in range(5)]
    parcels = bench.rain()
    with pytest.raises(TryAgainError, match="SMTP 432"):
        await drain(sinks[0], parcels)
    server.connection_limit = 3
    await asyncio.gather(*(drain(sink, parcels) for sink in sinks))
    assert (len(server.offered), server.turned_away) == (5, 1)


@pytest.fixture
async def issuer(server):
    async with TokenServer() as running:
        server.tokens = running.valid
        yield running


def oauth_route(server, issuer, **keys):
    client = OAuth(**issuer.keys | keys, scope="https://outlook.office365.com/.default")
    return mail_route(server, url=server.url.replace(LOGIN, ""), oauth=client)


async def test_routes_share_an_oauth_token_until_it_is_refused_or_runs_out(bench, server, issuer):
    first, second = (bench.sink(oauth_route(server, issuer)) for _ in range(2))
    parcels = bench.rain()
    await drain(first, parcels)
    await drain(second, parcels)
    assert issuer.asked == 1
    issuer.valid.clear()
    with pytest.raises(TryAgainError, match="login was refused"):
        await drain(first, parcels)
    issuer.lifetime = "0"
    await drain(first, parcels)
    await drain(second, parcels)
    assert (issuer.asked, len(server.inboxes[HEAD]), server.passwords) == (3, 4, [])


async def test_without_a_token_the_queue_waits_and_the_secret_is_nowhere(bench, server, issuer):
    route = oauth_route(server, issuer, client_secret=f"old{CLIENT_SECRET}")
    issuer.script += [
        web.Response(text="<html>"),
        web.json_response({"access_token": "a\r\nb"}),
        web.Response(status=307, headers={"Location": "/token"}),
    ]
    sink, parcels = bench.sink(route), bench.rain()
    for cause in (
        "HTTP 200",
        "HTTP 200",
        "HTTP 307",
        "HTTP 401: invalid_client AADSTS7000215",
        "cannot connect: connection refused",
    ):
        with pytest.raises(TryAgainError, match=f"cannot get an OAuth token \\({cause}") as caught:
            await drain(sink, parcels)
        assert not isinstance(caught.value, RejectedError) and "s3cret" not in str(caught.value)
        if "401" in cause:
            await issuer.close()
    assert "s3cret" not in f"{route} {route.oauth} {encode(announcement(route, ''))}"


async def test_a_token_is_not_sent_in_the_clear(bench, issuer):
    async with MailServer() as server:
        with pytest.raises(TryAgainError, match="STARTTLS"):
            await drain(bench.sink(oauth_route(server, issuer)), bench.rain())
    assert issuer.asked == 0


async def test_a_trial_names_a_bad_address(server, tmp_path):
    server.refusals[NIGHT].append("550 No such user")
    routes = (mail_route(server),)
    failures = await send_trials(
        Settings(data_dir=tmp_path, routes=routes), Router(routes, AreaTable.builtin())
    )
    assert NIGHT in failures["duty"] and len(server.inboxes[HEAD]) == 1
