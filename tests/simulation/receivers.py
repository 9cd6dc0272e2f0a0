"""Receivers that note what they hear and when, and can be broken. `route` has the keys that lead to one."""

import asyncio
import email
import email.policy
import json
from collections import defaultdict
from types import SimpleNamespace
from typing import NamedTuple

from aiohttp import web
from aiosmtpd.smtp import SMTP

from tests.simulation.broker import Broker
from tests.support.services import Services

ODD_SUCCESSES = {
    "204 with a body": b"HTTP/1.1 204 No Content\r\nContent-Length: 2\r\n\r\nok",
    "200 with a wrong length": b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nok",
    "200 in Brotli": b"HTTP/1.1 200 OK\r\nContent-Encoding: br\r\nContent-Length: 2\r\n\r\nok",
    "200 with a header of 9 kB": b"HTTP/1.1 200 OK\r\nX-Big: %s\r\nContent-Length: 0\r\n\r\n" % (b"x" * 9000),
}
_POSTFIX_ERRORS = 20


class Heard(NamedTuple):
    at: float
    text: str
    """What a person sees, or an event's JSON."""

    @property
    def event(self):
        return json.loads(self.text)


class Receiver:
    def __init__(self, world, name):
        self.name, self.port, self.route = name, None, {}
        self.heard = []
        self.fault = None
        self._world = world

    @property
    def texts(self):
        return [heard.text for heard in self.heard]

    @property
    def events(self):
        return [heard.event for heard in self.heard]

    def fail(self, fault):
        """Until `mend`. Any receiver can be `refused` or `silent`: then it cannot be connected to."""
        self._world.note(f"{self.name}: {fault or 'mended'}")
        self.fault = fault
        self._world.network.cut(self.port, fault if fault in ("refused", "silent") else None)

    def mend(self):
        self.fail(None)

    def _hear(self, text, heard=None, by=""):
        (self.heard if heard is None else heard).append(Heard(self._world.time, text))
        self._world.note(f"{by or self.name} hears", text)


class HttpReceiver(Receiver):
    """One of tests/support/services.py, with that service's limits.

    Its faults: any status, `hang`, `reset`, `slow`, `accepted, but 504`, and those of ODD_SUCCESSES.
    """

    async def open(self, sink, stack):
        services = await stack.enter_async_context(Services())
        self.service = services.add(sink)
        self.port = int(services.origin.rpartition(":")[2])
        self.route = {"sink": sink, **self.service.config}
        self.refuses = lambda body: None
        """May return a status for a single request."""
        self.refused = []
        """Each request that was not accepted, as (status, request)."""
        self._usual, self.service.handle = self.service.handle, self._handle

    async def _handle(self, request):
        body, fault = await request.read(), self.fault
        if status := fault if isinstance(fault, int) else self.refuses(body):
            self._refuse(status, body)
            return web.Response(status=status, headers={"Retry-After": "20"} if status == 429 else {})
        if fault == "hang":
            await asyncio.Future()
        if fault == "reset":
            # A receiver may crash on one event, so this counts as a refusal.
            self._refuse("nothing", body)
            request.transport.abort()
            return web.Response()
        before = len(self.service.posts)
        answer = await self._usual(request)
        if len(self.service.posts) == before:
            self._refuse(answer.status, body)
            return answer
        self._hear(self.service.posts[-1].text)
        if fault == "slow":
            await asyncio.sleep(8)
        if fault in ODD_SUCCESSES:
            request.transport.write(ODD_SUCCESSES[fault])
            request.transport.close()
        return web.Response(status=504) if fault == "accepted, but 504" else answer

    def _refuse(self, status, body):
        self.refused.append((status, Heard(self._world.time, body.decode())))
        self._world.note(f"{self.name} answers {status}", body.decode())


class MailReceiver(Receiver):
    """A relay that hangs up after 20 refused addresses, as Postfix does. Its fault: a reply to every mail."""

    async def open(self, sink, stack):
        hooks = SimpleNamespace(handle_RCPT=self._offered, handle_DATA=self._sent)
        server = await self._world.network.create_server(lambda: SMTP(hooks, hostname="mail.test"))
        self.port = server.sockets[0].getsockname()[1]
        url = f"smtp://127.0.0.1:{self.port}"
        self.route = {"sink": sink, "url": url, "from": "keiho@example.com", "to": ["duty@example.com"]}
        self.inboxes = defaultdict(list, {"duty@example.com": self.heard})
        self.replies = {}
        """By address, such as `450 Greylisted`."""

    async def _offered(self, server, session, envelope, address, options):
        if reply := self.replies.get(address):
            session.errors = getattr(session, "errors", 0) + 1
            if session.errors <= _POSTFIX_ERRORS:
                return reply
            asyncio.get_running_loop().call_soon(server.transport.close)
            return "421 Too many errors"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def _sent(self, server, session, envelope):
        if self.fault:
            return self.fault
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        text = mail.get_content().replace("\r\n", "\n")
        for address in envelope.rcpt_tos:
            self._hear(text, self.inboxes[address], address)
        return "250 OK"


class MqttReceiver(Receiver):
    """`heard` has the events, and `shown` every other message as (time, topic, payload)."""

    async def open(self, sink, stack):
        self.broker, self.shown = Broker(self._message), []
        server = await self._world.network.create_server(self.broker.session)
        self.port = server.sockets[0].getsockname()[1]
        self.route = {"sink": sink, "url": f"mqtt://127.0.0.1:{self.port}", "topic": "home"}

    def _message(self, topic, payload):
        if topic.endswith("/event"):
            self._hear(payload.decode())
        else:
            self.shown.append((self._world.time, topic, payload.decode()))
            self._world.note(f"{self.name} shows {topic}", payload.decode())
