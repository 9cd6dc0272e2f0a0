"""A real SMTP server, with STARTTLS and a login."""

import asyncio
import base64
import email
import email.policy
import math
import secrets
from collections import defaultdict

from aiohttp import web
from aiohttp.test_utils import TestServer
from aiosmtpd.smtp import SMTP, AuthResult

USER, PASSWORD = "alerts@example.com", "a pass/word"
LOGIN = "alerts%40example.com:a%20pass%2Fword@"
CLIENT_ID, CLIENT_SECRET = "0a1b2c3d-app", "Qx8~s3cret&of+the.app"


class TokenServer(TestServer):
    """Answers as Microsoft's does. `valid` is for a MailServer; `script` has the next answers."""

    def __init__(self):
        app = web.Application()
        app.router.add_post("/token", self._issue)
        super().__init__(app)
        self.valid, self.script, self.asked, self.lifetime = set(), [], 0, 3599

    @property
    def keys(self):
        return {
            "token_url": str(self.make_url("/token")),
            "client_id": CLIENT_ID,
            "client_secret": CLIENT_SECRET,
        }

    async def _issue(self, request):
        self.asked += 1
        if self.script:
            return self.script.pop(0)
        form = await request.post()
        assert (form["grant_type"], form["client_id"]) == ("client_credentials", CLIENT_ID)
        assert form["scope"] == "https://outlook.office365.com/.default"
        if form["client_secret"] != CLIENT_SECRET:
            said = f"AADSTS7000215: Invalid client secret {form['client_secret']}"
            return web.json_response({"error": "invalid_client", "error_description": said}, status=401)
        self.valid.add(token := secrets.token_urlsafe(1800))
        return web.json_response({"token_type": "Bearer", "expires_in": self.lifetime, "access_token": token})


class _Session(SMTP):
    """With room for a token."""

    line_length_limit = command_size_limit = 20_000
    command_size_limits = defaultdict(lambda: 20_000)  # noqa: RUF012


class MailServer:
    """`refusals` has replies for an address's next tries, and `after_data` for the next mails.

    Like Postfix, it hangs up after `error_limit` refusals. Like Microsoft 365, it can limit connections.
    """

    def __init__(self, tls=None, *, starttls=True, login=True):
        self.error_limit, self.most_errors = 20, 0
        self.connection_limit, self.turned_away, self.scan_seconds = math.inf, 0, 0
        self._sending = set()
        self.tokens = set()
        self.commands = []
        """Each address offered, and `DATA` for each mail."""
        self._tls, self._starttls, self._login = tls, starttls, login
        self.inboxes = defaultdict(list)
        self.refusals = defaultdict(list)
        self.after_data = []
        self.offered, self.passwords = [], []

    async def __aenter__(self):
        def session():
            return _Session(
                self,
                hostname="mail.test",
                tls_context=self._tls if self._starttls else None,
                authenticator=self._authenticate,
                auth_require_tls=False,
            )

        tls = None if self._starttls else self._tls
        self._server = await asyncio.get_running_loop().create_server(session, "127.0.0.1", 0, ssl=tls)
        port = self._server.sockets[0].getsockname()[1]
        self.url = f"{'smtps' if tls else 'smtp'}://{LOGIN if self._login else ''}127.0.0.1:{port}"
        return self

    async def __aexit__(self, *error):
        self._server.close()

    def subjects(self, address):
        return [mail["Subject"] for mail in self.inboxes[address]]

    def _authenticate(self, server, session, envelope, mechanism, given):
        self.passwords.append(given.password)
        return AuthResult(success=given == (USER.encode(), PASSWORD.encode()), handled=False)

    async def auth_XOAUTH2(self, server, arguments):
        given = base64.b64decode(arguments[1]).decode()
        valid = [f"user={USER}\1auth=Bearer {token}\1\1" for token in self.tokens]
        return AuthResult(success=given in valid, handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):
        if len(self._sending) >= self.connection_limit:
            self.turned_away += 1
            return "432 4.3.2 Concurrent connections limit exceeded"
        self._sending.add(session)
        envelope.mail_from, session.errors = address, 0
        return "250 OK"

    async def handle_QUIT(self, server, session, envelope):
        self._sending.discard(session)
        return "221 Bye"

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.commands.append(address)
        if self._login and not session.authenticated:
            return "530 Log in first"
        if self.refusals[address]:
            session.errors += 1
            self.most_errors = max(self.most_errors, session.errors)
            if session.errors < self.error_limit:
                return self.refusals[address].pop(0)
            asyncio.get_running_loop().call_soon(server.transport.close)
            return f"{self.refusals[address].pop(0)}\r\n421 4.7.0 Error: too many errors"
        if len(envelope.rcpt_tos) == 100:
            return "452 Too many recipients"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        assert envelope.content.isascii() and max(map(len, envelope.content.split(b"\r\n"))) <= 998
        assert b"\n" not in envelope.content.replace(b"\r\n", b"")
        self.offered.append(mail := email.message_from_bytes(envelope.content, policy=email.policy.default))
        self.commands.append("DATA")
        await asyncio.sleep(self.scan_seconds)
        if self.after_data:
            return self.after_data.pop(0)
        for address in envelope.rcpt_tos:
            self.inboxes[address].append(mail)
        return "250 OK"
